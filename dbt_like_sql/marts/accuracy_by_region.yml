description: One row is a method against one kind of truth in one region.
tests:
  - unique: [site, source, method, truth, region]
