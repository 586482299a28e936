"""A file or an array through a chain of effects, with no mixer round it."""
