"""MIDI: maps, controllers, learn, clock and files.

The engine's process decides what to connect (`hub`). A process of its own holds the ports and runs the maps
(`service`), and reaches the audio thread through shared memory (`exchange`), so a knob never waits for the GIL.
"""
