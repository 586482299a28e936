"""Signal processing that knows nothing of the host."""
