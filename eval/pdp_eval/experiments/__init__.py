"""Play paired days, keep their results, and test the differences."""
