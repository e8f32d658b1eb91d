"""Tables with a row per vehicle."""
