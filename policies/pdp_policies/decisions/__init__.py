"""What a rule is shown, and what it answers."""
