"""Fits the network in `_network`, on music that it makes up. Nothing here runs in the engine; see `__main__`."""
