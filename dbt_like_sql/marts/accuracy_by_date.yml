description: One row is a method against one kind of truth on one date.
tests:
  - unique: [site, source, method, truth, date]
