"""Sampling, the loop, commands, output and storage, on whichever board it is handed."""
