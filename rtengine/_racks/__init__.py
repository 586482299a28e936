"""The rack process, which hosts pedalboard and VST3 effects away from the audio thread."""
