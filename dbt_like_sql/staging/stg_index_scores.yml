description: One row is an index against one kind of truth, over all its pairs or over one part.
columns:
  source: The source's name, or `samples` for a site's table of samples.
  index_name: The index, or the radar band in dB. One that is low over water is ranked from its low end.
  truth: "The kind of ground truth: `loggers`, `labels` or `samples`."
  breakdown: "What the pairs are divided by: `all` for nothing, `region` or `season`."
  region: The `region` of the loggers, labels or samples.
  season: The season, as `calibration.seasons` names it.
  in_vote: Whether the index is among `calibration.vote_indices`.
  n: The number of pairs at which the index is defined.
  n_water: How many of those are water.
  roc_auc: The area under the ROC curve. Guessing gives 0.5.
  partial_auc: The area up to a false-positive rate of 0.02, or `partial_auc_max_fpr`. Not normalised, so at most that rate.
  tpr_at_no_fp: The share of water that ranks above all land.
  concordance: The share of (water, land) pairs in which the water ranks strictly higher. A tie earns nothing.
  miss_rate_at_1st: The share of water missed by a threshold just above the highest value on land.
  miss_rate_at_20th: The same, just above the 20th highest value on land.
  miss_rate_at_50th: The same, just above the 50th highest value on land.
  evi_slope: The least-squares slope of the index against EVI. Near 0, vegetation does not move the index.
  evi_slope_water: That slope among the pairs of water.
  evi_slope_land: That slope among the pairs of land.
tests:
  - holds: concordance <= roc_auc + 1e-9 AND tpr_at_no_fp <= concordance + 1e-9
