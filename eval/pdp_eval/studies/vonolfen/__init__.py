"""Studies on the days of Vonolfen and Affenzeller (2014)."""
