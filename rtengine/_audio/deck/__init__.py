"""The deck on the audio thread."""
