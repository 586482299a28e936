"""`rtengine batch`: which files to make, which are made already, and where the work runs."""
