description: One row is how well EVI40's areas of water follow a reference's, in one zone or in all together.
columns:
  zone: The zone's name, or null for the pairs of all zones together, as published.
  n: The number of rows of `evi40_pairs`.
  r2: The squared correlation. Null for fewer than three pairs, or an area that never changes.
  rmse_km2: The root mean square of the difference.
  bias_km2: The mean difference, negative when EVI40 finds less water.
tests:
  - unique: [site, source, reference, zone]
