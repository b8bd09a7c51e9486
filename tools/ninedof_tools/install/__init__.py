"""Building the firmware, and putting it on a board through the raw REPL."""
