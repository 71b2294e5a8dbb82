"""Writers of what the pipeline makes: rasters, Parquet, DuckDB, the catalogue."""
