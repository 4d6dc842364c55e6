"""What flexcast serves over HTTP."""
