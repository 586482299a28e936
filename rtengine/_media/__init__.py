"""Audio files: reading, writing and measuring them."""
