description: One row is the water that a fitted index would map in one season, on the dates with ground truth in view.
columns:
  method: "`logistic:<index>` or `calibrated:<index>`, fitted to all the ground truth."
  index_name: The index.
  season: The season, as `calibration.seasons` names it.
  date_count: The number of dates.
  water_share: The share of those dates' clear pixels that is water.
  water_km2: That share of the ground in the scenes. It takes the ground under clouds to be as wet as the rest.
  clear_share: The share of that ground which was seen clear.
tests:
  - unique: [site, source, method, season]
