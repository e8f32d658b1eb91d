"""Live dispatch: the engine with its events told from outside, in Python, JSON lines or HTTP."""
