"""A dispatcher for other languages: its messages, as JSON lines and over HTTP."""
