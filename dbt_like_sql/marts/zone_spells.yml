description: One row is a run of looks on which a zone or field was wet, or dry.
columns:
  zone: The zone's name.
  season: The season in which the spell was first seen.
  state: {description: "`wet` or `dry`.", tests: [{accepted_values: [wet, dry]}]}
  start_date: The first look.
  end_date: The last look.
  looks: The number of looks.
  duration_min_days: From the first look to the last.
  duration_max_days: From the look before to the look after. Null unless both show the other state.
  ongoing: Whether the spell holds the zone's latest look.
tests:
  - unique: [site, source, zone, start_date]
  - holds: duration_max_days IS NULL OR duration_min_days < duration_max_days
