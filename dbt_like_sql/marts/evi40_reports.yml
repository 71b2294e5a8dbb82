description: One row is a place in `evi40.reports`, with what EVI40 mapped there.
columns:
  line: Its line or feature in the file.
  lon: Its longitude.
  lat: Its latitude.
  date: The day that the report speaks of, or null for any day.
  reported_flood: Whether a flood was reported.
  mapped_flood: Whether any map within `evi40.report_days` of the date shows hazardous flood. Null when left out.
  left_out: "Why it could not be checked: `not rice`, `not observed` or `outside the maps`, in place or in time."
tests:
  - holds: (mapped_flood IS NULL) = (left_out IS NOT NULL)
