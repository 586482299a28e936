"""Ways to play the engine: the command line, session files, MIDI, OSC and the page."""
