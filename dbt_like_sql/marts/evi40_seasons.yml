description: One row is a year's growing seasons in rice that followed one kind of water.
columns:
  year: The crop year of the usual start that the seasons stand for; see `evi40.crop_year_start`.
  water:
    description: "What the seasons started from: `flood`, `inundation`, or `none` when EVI stayed above the limit."
    tests: [{accepted_values: [flood, inundation, none]}]
  seasons: The number of seasons, one for each pixel and crop.
  mean_duration_days: The mean time from the first water to the start of season.
  sd_duration_days: Its standard deviation.
  late: Seasons that started more than `evi40.delay_days` after the pixel's long-term start.
  on_time: Those that did not. A crop seen in fewer than three years counts as neither.
tests:
  - unique: [site, source, year, water]
  - holds: late + on_time <= seasons
