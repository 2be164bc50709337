"""Our own tables: CSV, JSON Lines, Parquet and Arrow."""
