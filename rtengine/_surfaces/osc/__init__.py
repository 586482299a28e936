"""OSC: the same addresses over UDP, with slashes for dots."""
