"""Play paired days, here or on a cluster, keep their results, and test the differences."""
