"""The wiring: the sensor and its streaming loop, on whichever board they are handed."""
