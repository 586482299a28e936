"""The render queue: low-priority worker processes and the cache of their results."""
