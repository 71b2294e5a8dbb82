description: One row is how well an index parts water from land in one kind of truth, whatever the threshold.
tests:
  - unique: [site, source, index_name, truth]
