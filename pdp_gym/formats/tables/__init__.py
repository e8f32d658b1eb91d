"""Tables as people keep them: CSV, xlsx, Parquet and DataFrames, read by column."""
