"""Trains the mask's network on synthesised music in synthesised rooms: `python -m rtengine_plugins.dereverb._training`.

Nothing here runs when the effect does.
"""
