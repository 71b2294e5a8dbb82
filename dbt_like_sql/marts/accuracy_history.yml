description: One row is a method's score as a run left it. Rows are added whenever any score or threshold of the source changes.
columns:
  source: The source's name, or `samples` for a site's table of samples.
  method: The method's name.
  truth: "The kind of ground truth: `loggers`, `labels` or `samples`."
  scored_at_utc: When the run scored it.
  makes_maps: Whether the method made the source's maps then.
  threshold: A fitted method's threshold then, as in `calibrations`.
  n: The number of pairs.
  balanced_accuracy: As in `accuracy`, and so out-of-sample.
  balanced_accuracy_low: The lower end of its 95% interval.
  balanced_accuracy_high: The upper end of its 95% interval.
  in_sample_balanced_accuracy: Balanced accuracy on the pairs that the method was fitted to.
  iou: Intersection over union of water, out-of-sample.
