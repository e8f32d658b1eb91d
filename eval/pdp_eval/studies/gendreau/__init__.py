"""Studies on the days of Gendreau et al. (2006)."""
