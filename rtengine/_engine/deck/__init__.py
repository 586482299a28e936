"""The control side of a deck."""
