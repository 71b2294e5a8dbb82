description: One row is a method against one kind of truth in one season.
tests:
  - unique: [site, source, method, truth, season]
