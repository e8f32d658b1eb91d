"""Many days: public sets and their download, splits, histories and summaries."""
