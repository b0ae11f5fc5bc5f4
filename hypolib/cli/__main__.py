"""`python -m hypolib.cli`: the command, where its script is not on the path."""

from hypolib.cli import main

raise SystemExit(main())
