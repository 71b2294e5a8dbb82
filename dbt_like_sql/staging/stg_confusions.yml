description: One row is a method's confusion matrix against one kind of truth, over all its pairs or over one part.
columns:
  source: The source's name, or `samples` for a site's table of samples.
  method: The method's name, or the rival product `dynamic_world` or `jrc`.
  truth:
    description: "The kind of ground truth: `loggers`, `labels` or `samples`."
    tests: [{accepted_values: [loggers, labels, samples]}]
  breakdown: "What the pairs are divided by: `all` for nothing, `region`, `season`, `date` or `evi`."
  region: The `region` of the loggers, labels or samples.
  season: The season, as `calibration.seasons` names it.
  evi_from: The lower edge of the EVI bin, which is included. The lowest bin also holds EVI below -1.
  evi_to: The upper edge of the EVI bin. The highest bin also holds EVI above 1.
  n: The number of pairs. A pair is one place with ground truth, seen clear in one pass.
  tp: Pairs of water mapped as water.
  fp: Pairs of land mapped as water.
  fn: Pairs of water mapped as land.
  tn: Pairs of land mapped as land.
  balanced_accuracy: The mean of `producers_accuracy` and `specificity`. Guessing gives 0.5.
  iou: Intersection over union of water, tp / (tp + fp + fn).
  overall_accuracy: (tp + tn) / n.
  producers_accuracy: The share of water that was found, tp / (tp + fn). Also called recall or sensitivity.
  users_accuracy: The share of mapped water that is water, tp / (tp + fp). Also called precision.
  specificity: The share of land mapped as land, tn / (tn + fp).
  negative_predictive_value: The share of mapped land that is land, tn / (tn + fn).
  f1: The harmonic mean of `producers_accuracy` and `users_accuracy`.
  kappa: Cohen's kappa.
  under_estimation: The miss rate, fn / (tp + fn).
  over_estimation: The false-alarm rate, fp / (fp + tn).
