"""`python -m rtengine` is the `rtengine` command."""

from ._surfaces.cli.main import main

raise SystemExit(main())
