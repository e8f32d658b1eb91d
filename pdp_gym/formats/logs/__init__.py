"""Order logs: one row per request, and any number of days."""
