description: One row is a season of a zone or field, as an audit of alternate wetting and drying needs it.
columns:
  zone: The zone's name.
  season: The year in which the season starts, then its name.
  start_date: The season's first day.
  end_date: The season's last day.
  looks: Dates on which at least half of the zone was observed.
  wet_days: Days on which the latest look was wet.
  dry_days: Days on which the latest look was dry. The season's other days are unknown.
  drainings: Dry looks that follow a wet one. A lower bound, since a field can drain and fill between two looks.
  wettings: Wet looks that follow a dry one.
  longest_gap_days: The longest wait for one of the season's looks. A shorter spell can have been missed.
tests:
  - unique: [site, source, zone, season]
  - holds: wet_days + dry_days <= end_date - start_date + 1
