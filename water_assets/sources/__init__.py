"""Readers of what users bring: scenes, catalogues, loggers, labels."""
