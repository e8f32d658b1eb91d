"""Solutions and driven schedules, as files."""
