description: One row is a labelled point or polygon. Its `date` is null if the label always holds.
columns:
  label_id: Its file, and its line or feature number there.
  water: {description: Whether it is water., tests: [not_null]}
  region: Its region in the file.
  lon: The longitude of the point, or of a point inside the polygon.
  lat: The latitude of that point.
  wkt: The polygon in longitude and latitude; null for a point.
  stratum: The stratum that `water-assets sample` drew it from.
  stratum_km2: That stratum's area.
tests:
  - unique: [site, label_id]
