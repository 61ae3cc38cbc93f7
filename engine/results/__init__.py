"""A result on disk: its manifest and parts, as a folder, one Parquet file or CSV."""
