"""From Python functions to machine code that the audio thread may run, and the memory that both sides share."""
