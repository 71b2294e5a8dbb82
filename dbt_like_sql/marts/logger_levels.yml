description: One row is a reading of the smoothed series, which is the readings without their outliers.
columns:
  sensor_id: The sensor's name.
  time_utc: When it was measured.
  level_cm: The water level above the soil surface; negative below it.
  date_only: Whether the file gave no time of day.
