"""The engine. It holds what is known at its present time, and nothing of the future."""
