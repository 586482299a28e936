"""pedalboard effects and VST3 and Audio Unit plugins, in processes that may crash without stopping the music."""
