"""The orientation filters and their maths: no hardware, clock or I/O."""
