"""The clocks that can drive the callback: a sound card, the null device and the offline renderer."""
