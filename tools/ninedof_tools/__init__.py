"""Host tools for ninedof boards."""
