description: One row is a set of indices, and the water that they find when each is held to no false positive.
columns:
  source: The source's name, or `samples` for a site's table of samples.
  truth: "The kind of ground truth: `loggers`, `labels` or `samples`."
  region: The region, or null for all pairs together.
  indices: Some of `calibration.overlap_indices`, such as `rwi + mndwi`.
  index_count: How many they are.
  n_water: The number of pairs of water.
  found_by_all_share: The share of that water which each of these indices finds.
  found_by_any_share: The share that at least one of them finds, which is their union.
  found_by_these_only_share: The share that each of them finds and no other does, which is one field of a Venn diagram.
tests:
  - holds: found_by_these_only_share <= found_by_all_share AND found_by_all_share <= found_by_any_share
