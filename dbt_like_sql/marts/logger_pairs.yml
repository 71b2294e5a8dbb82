description: One row is a clear pixel under a logger, with the logger's nearest reading.
columns:
  source: The source's name.
  sensor_id: The logger.
  level_cm: {description: "The nearest reading, above the soil.", tests: [not_null]}
tests:
  - unique: [site, source, sensor_id, time_utc]
