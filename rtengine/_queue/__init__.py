"""Background work: low-priority worker processes, and the cache of what they make."""
