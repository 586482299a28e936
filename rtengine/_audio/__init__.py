"""Code that runs on the audio thread: compiled, with no GIL, allocation, lock or blocking call."""
