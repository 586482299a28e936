"""Session files: reading, writing and autosaving them."""
