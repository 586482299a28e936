"""Audio files: decoding, writing, tags, and decoded audio on disk. Never on the audio thread."""
