"""Play many days, on this machine or on a cluster."""
