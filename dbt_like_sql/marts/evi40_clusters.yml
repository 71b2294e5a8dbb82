description: One row is an ISODATA cluster of EVI series.
columns:
  cluster: Its value in `evi40/clusters.tif`, from 1 for the lowest mean EVI.
  is_rice: Whether it is part of the rice mask.
  named_by:
    description: "`rule`, or `user` when `evi40.rice_clusters` is set."
    tests: [{accepted_values: [rule, user]}]
  pixels: The number of its pixels.
  seasons_per_year: The mean number of growing seasons a year in its pixels. The rule asks for 0.5.
  wet_start_share: The share of those seasons that start from water. The rule asks for 0.25.
  mean_evi: The mean of its centre over all dates.
  usual_evi: Its centre through the year, on the days 1, 9, ... 361.
  until_date: The last date that was clustered.
tests:
  - unique: [site, source, cluster]
