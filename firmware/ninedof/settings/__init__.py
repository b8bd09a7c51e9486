"""What a user may set, its rules, and how it is stored."""
