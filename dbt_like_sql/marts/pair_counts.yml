description: One row is what became of the ground truth, counted once for each pass that it applies to.
columns:
  source: The source's name, or `samples` for a site's table of samples.
  truth: "The kind of ground truth: `loggers`, `labels` or `samples`."
  outcome: "`paired`, or why not: cloud, the dead band, no reading near enough in time, and so on."
  n: How often.
