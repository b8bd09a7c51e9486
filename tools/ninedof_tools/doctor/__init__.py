"""Finds out what is wrong with a board, its wiring or its chips."""
