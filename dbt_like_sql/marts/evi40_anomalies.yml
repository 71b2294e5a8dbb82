description: One row is a t-test of the site's area of water or flood in one period of one year, against the other years.
columns:
  measure:
    description: "`water` or `flood`."
    tests: [{accepted_values: [water, flood]}]
  period: The period's name in `evi40.periods`.
  year: The year in which the period ends.
  n: The number of 8-day steps that this year and another both saw.
  mean_km2: This year's mean area over those steps.
  usual_km2: The mean of the other years.
  t: The paired t statistic, positive when this year was wetter. Null when the difference never varies.
  p_value: Two-sided. Neighbouring steps are not independent, so it overstates the evidence.
tests:
  - unique: [site, source, measure, period, year]
  - holds: p_value BETWEEN 0 AND 1 OR p_value IS NULL
