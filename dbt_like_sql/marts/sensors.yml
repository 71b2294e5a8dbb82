description: One row is a sensor that has readings, a position, or both.
columns:
  sensor_id: {description: "The sensor's name.", tests: [not_null]}
  lon: Its longitude; null if the positions file does not place it.
  lat: Its latitude.
  region: Its region in the positions file.
  offset_cm: The height of its zero above the soil surface.
  mount_height_cm: The height above the soil from which it measures down to the water.
  readings: How many readings it has, outliers included.
  outliers: How many of them are outliers.
  first_time_utc: Its first reading.
  last_time_utc: Its last reading.
  step_minutes: The median time between its readings.
  lowest_cm: Its lowest smoothed level.
  highest_cm: Its highest smoothed level.
  longest_gap_hours: The longest time between two of its readings.
  longest_still_hours: The longest time for which ten or more smoothed readings in a row were exactly equal.
tests:
  - unique: [site, sensor_id]
  - holds: outliers <= readings
