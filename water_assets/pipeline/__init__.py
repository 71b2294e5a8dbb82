"""The Dagster layer: assets, checks, the sensor and the schedule."""
