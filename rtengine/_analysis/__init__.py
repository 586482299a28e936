"""What a deck learns of a track in the background: tempo, beats, loudness and waveform. Worker processes."""
