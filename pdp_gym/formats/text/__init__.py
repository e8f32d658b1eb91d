"""From a file to its text, lines and numbers, however it was saved."""
