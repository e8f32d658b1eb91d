"""What a run prints and writes about its result."""
