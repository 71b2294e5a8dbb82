description: One row is a method against one kind of truth in one bin of EVI, which tells how dense the vegetation is.
tests:
  - unique: [site, source, method, truth, evi_from]
