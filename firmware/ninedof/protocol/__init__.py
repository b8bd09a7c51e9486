"""Lines out and commands in, as docs/protocol.md has them."""
