"""The named tasks, and the table of each."""
