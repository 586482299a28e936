"""What an effect declares: its parameters, its kernel and its background work."""
