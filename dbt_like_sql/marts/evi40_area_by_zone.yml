description: One row is a date's EVI40 classes in a zone, beside the long-term average.
tests:
  - unique: [site, source, date, zone]
