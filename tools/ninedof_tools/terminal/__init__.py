"""What the commands share in a terminal: the dashboard, progress and option types."""
