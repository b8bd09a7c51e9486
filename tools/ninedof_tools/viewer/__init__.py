"""`ninedof view`: a server on loopback, and the page in `page/` that it feeds."""
