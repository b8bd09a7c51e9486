"""`python -m ninedof_tools` is the `ninedof` command."""

from ninedof_tools.cli import main

raise SystemExit(main())
