description: One row is a method fitted to all the ground truth, as it would make maps.
columns:
  source: The source's name, or `samples` for a site's table of samples.
  method: The method's name.
  makes_maps: Whether this is the method that makes the source's maps.
  fitted_on: The kinds of truth that it was fitted to.
  n: The number of pairs that it was fitted to.
  n_water: How many of those are water.
  index_name: The index that `threshold` applies to. For `combined`, the one under a canopy.
  threshold: The threshold in the index's units. For `logistic`, the index at the cut-off; for `learned`, the cut-off.
  slope: The logistic regression's log-odds of water per unit of the index.
  intercept: The logistic regression's log-odds of water where the index is 0.
  cutoff: The probability above which a pixel is water.
  open_threshold: For `combined`, the threshold of the index on open ground.
  how: What the fit was chosen for.
  problem: Why the method could not be fitted or scored, if so.
tests:
  - unique: [site, source, method]
