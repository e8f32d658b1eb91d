"""The days that a search learns from, their variants and their histories."""
