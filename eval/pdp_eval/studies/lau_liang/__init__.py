"""The study of Lau and Liang (2001)."""
