description: One row is a point of an index's ROC curve. A curve is thinned to 200 points; `index_scores` uses them all.
columns:
  source: The source's name, or `samples` for a site's table of samples.
  index_name: The index, or the radar band in dB.
  truth: "The kind of ground truth: `loggers`, `labels` or `samples`."
  threshold: Water is this value and all beyond it. Null at the curve's start, where nothing is water.
  false_positive_rate: The share of land taken for water.
  true_positive_rate: The share of water found.
