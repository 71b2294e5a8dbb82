description: One row is a cell of a grid of index against EVI. It shows how far a growing crop moves the threshold.
columns:
  source: The source's name, or `samples` for a site's table of samples.
  index_name: The index.
  truth: "The kind of ground truth: `loggers`, `labels` or `samples`."
  evi_from: The lower edge of the EVI bin.
  evi_to: The upper edge of the EVI bin.
  index_from: The lower edge of the index's bin. There are ten, and the outer two stretch to its extremes.
  index_to: The upper edge of the index's bin.
  n: The number of pairs in the cell.
  n_water: How many of those are water.
  water_share: n_water / n.
