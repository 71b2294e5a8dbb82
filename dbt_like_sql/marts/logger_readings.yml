description: One row is a logger's reading, outliers included.
columns:
  sensor_id: {description: "The sensor's name in the positions file, or else in its own files.", tests: [not_null]}
  time_utc: {description: When it was measured., tests: [not_null]}
  level_cm: {description: "The water level above the soil surface; negative below it.", tests: [not_null]}
  outlier: Whether it lies too far from the mean of the readings around it.
  date_only: Whether the file gave no time of day. The time is then the local midnight that begins the date.
