description: One row is a cloud-free subset that radar and an optical sensor saw less than a day apart.
columns:
  radar_source: The radar source.
  optical_source: The optical source.
  radar_date: The date of the radar map.
  optical_date: The date of the optical map.
  gap_hours: The time between the nearest passes of the two dates.
  subsets: {description: "`zones` for the site's own, `tiles` for squares chosen automatically.", tests: [{accepted_values: [zones, tiles]}]}
  subset: The zone's name, or the tile's first row and column on the radar's grid.
  kind: The zone's `kind`. Else `permanent water`, `seasonal water` or `land`, by the radar's maximum extent.
  clear_km2: The ground that both observed.
  radar_water_percent: Water on that ground, by radar.
  optical_water_percent: Water on that ground, by the optical sensor.
tests:
  - unique: [site, radar_source, optical_source, radar_date, optical_date, subsets, subset]
