"""The built-in effects. They use only `rtengine.plugin`, as anyone else's would."""
