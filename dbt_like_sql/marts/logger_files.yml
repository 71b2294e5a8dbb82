description: One row is a logger file, and how it was read.
columns:
  file: Its name within the loggers' folder.
  time_column: The columns that gave the times.
  time_zone: The zones that its times were taken to be in.
  level_column: The columns that gave the levels.
  unit: Their units.
  quantity: What they were taken to measure, such as `level`, `depth below a surface` or `pressure`.
tests:
  - unique: [site, file]
