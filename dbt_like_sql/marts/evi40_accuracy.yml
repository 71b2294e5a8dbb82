description: One row is the confusion matrix of one of EVI40's two checks of flood against inundation.
columns:
  check_name:
    description: >-
      `reports`, against the user's reported floods, or `delay`, against a late start of season. A delay comes from the
      same EVI as the class, so it shows consistency and not accuracy.
    tests: [{accepted_values: [reports, delay]}]
  year: The seasons' year, or null for all years together.
  n: The number of reports or seasons.
  tp: Reported floods mapped as flood; for `delay`, floods followed by a late start.
  fp: Places reported as not flooded and mapped as flood; for `delay`, inundations followed by a late start.
  fn: Reported floods not mapped as flood; for `delay`, floods followed by a start on time.
  tn: Places neither reported nor mapped as flood; for `delay`, inundations followed by a start on time.
  balanced_accuracy: The mean of `producers_accuracy` and `specificity`.
  iou: tp / (tp + fp + fn).
  overall_accuracy: (tp + tn) / n.
  producers_accuracy: Recall, tp / (tp + fn).
  users_accuracy: Precision, tp / (tp + fp).
  specificity: tn / (tn + fp).
  negative_predictive_value: tn / (tn + fn).
  f1: The harmonic mean of recall and precision.
  kappa: Cohen's kappa.
  under_estimation: The false-negative rate, fn / (tp + fn).
  over_estimation: The false-positive rate, fp / (fp + tn).
tests:
  - unique: [site, source, check_name, year]
