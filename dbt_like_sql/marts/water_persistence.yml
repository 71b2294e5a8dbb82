description: One row is a date of the reference period, on the curve that sets the start of monitoring.
columns:
  days: Days since the first map.
  still_wet_km2: The first map's water that has not been seen dry since.
  still_wet_share: "`still_wet_km2` over the first map's water. Null if it had none."
  is_start: Whether monitoring starts on this date.
tests:
  - unique: [site, source, date]
  - holds: coalesce(still_wet_share, 0) BETWEEN 0 AND 1
