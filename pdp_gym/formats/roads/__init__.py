"""Travel matrices, and lists of named places."""
