"""Finding a port, turning its bytes into messages, and following a board."""
