"""SQL models: one SELECT a file, with its description and tests beside it."""
