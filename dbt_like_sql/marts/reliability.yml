description: >
  One row is a tenth of the range of a method's probability, out-of-sample. Where the probability can be trusted,
  `water_share` is near `mean_probability`.
columns:
  source: The source's name, or `samples` for a site's table of samples.
  method: The method's name.
  truth: "The kind of ground truth: `loggers`, `labels` or `samples`."
  probability_from: The bin's lower edge, which is included.
  probability_to: The bin's upper edge.
  n: The number of pairs in the bin.
  mean_probability: The mean probability of water that the method gave them.
  water_share: The share of them that is water.
tests:
  - holds: mean_probability BETWEEN probability_from - 1e-6 AND probability_to
