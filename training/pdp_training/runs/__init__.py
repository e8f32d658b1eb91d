"""A run's folder, checkpoint and logs."""
