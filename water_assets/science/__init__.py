"""Arrays and tables in, arrays and tables out: no files, no Dagster."""
