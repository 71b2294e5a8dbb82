description: One row is a date's areas in a zone or in the whole site.
columns:
  zone: The zone's name. Null for the whole site.
  water_km2: {description: "Water, open or under vegetation, on observed ground.", tests: [not_null]}
  open_water_km2: Class 1.
  vegetated_water_km2: Class 2.
  observed_km2: Ground that was classified. 0 on a date that saw only cloud or no data.
  cloud_km2: Ground under cloud, shadow or snow.
  excluded_km2: Ground left out for its slope, buildings or radar shadow.
  total_km2: All the ground, seen or not.
  water_share: "`water_km2` over `observed_km2`. Null where nothing was observed."
  clear_share: "`observed_km2` over `total_km2`."
