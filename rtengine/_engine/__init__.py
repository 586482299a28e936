"""The control side: ordinary Python that builds what the audio thread runs."""
