"""What `flexcast export` writes: each stored result as rows, in a fixed order."""
