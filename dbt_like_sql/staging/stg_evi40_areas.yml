description: One row is a date's EVI40 classes in a zone, or in the whole site where `zone` is null.
columns:
  zone: The zone's name.
  water_km2: Rice whose smoothed EVI is at most `evi40.water_evi`.
  flood_km2: Hazardous flood, which is water that lasts more than `evi40.flood_days`.
  inundation_km2: Agronomic inundation, which is water that lasts no longer.
  provisional_km2: The part of `inundation_km2` that is still wet on the last date, and may yet become flood.
  permanent_km2: Pixels of the rice mask that are wet on 90% of the dates of a year or more.
  observed_km2: Rice that has a smoothed EVI on this date.
  rice_km2: The rice mask.
  usual_water_km2: The mean `water_km2` of all years in the same 8 days of the year, on dates that saw 80% of the rice.
  usual_flood_km2: The same mean of `flood_km2`.
tests:
  - holds: abs(flood_km2 + inundation_km2 + permanent_km2 - water_km2) < 1e-6
  - holds: water_km2 <= observed_km2 + 1e-9 AND observed_km2 <= rice_km2 + 1e-9
