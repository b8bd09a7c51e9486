"""One module for each `ninedof` command, with `add_arguments` and `run`."""
