description: One row is a date on which at least half of a zone was observed.
columns:
  zone: The zone's name.
  season: The year in which the season starts, then its name.
  max_gap_days: The project's `flood.max_gap_days`.
  is_wet: {description: Whether water covered `flood.zone_wet_share` of what was observed., tests: [not_null]}
  previous_date: The zone's look before this one.
  next_date: The zone's look after this one.
  was_wet: "`is_wet` on `previous_date`."
