"""The music that `rtengine demo` synthesises, and the mix that it plays."""
