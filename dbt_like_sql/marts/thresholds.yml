description: One row is the threshold used for a pass. A date with a dawn and a dusk pass has two.
columns:
  time_utc: When the pass began.
  orbit: The pass's viewing geometry.
  method: {description: The method that made the map., tests: [not_null]}
  index_name: The index that the threshold applies to. Null for a rule on several.
  threshold: In the index's units, which for radar are dB. Null for a rule, and where nothing was observed.
  how: {description: How the threshold was reached., tests: [not_null]}
  bimodality: The share of the index's variance that lies between the two classes. From 0.75 it counts as bimodal.
  weak_evidence: Whether the scene gave the method little to go on.
  histogram_edges: The edges of 64 even bins of the index.
  histogram_counts: The pixels in each bin.
tests:
  - unique: [site, source, date, time_utc, orbit]
