"""The study of Mitrović-Minić and Laporte (2004)."""
