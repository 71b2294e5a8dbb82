description: One row is a date's EVI40 classes in the whole site, beside the long-term average.
tests:
  - unique: [site, source, date]
