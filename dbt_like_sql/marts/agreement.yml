description: One row is how well radar and an optical sensor agree on the share of water in one kind of subset. Neither is truth.
columns:
  radar_source: The radar source.
  optical_source: The optical source.
  subsets: "`zones` or `tiles`. Both cover the same ground, so they are never pooled."
  kind: The kind of subset, or `all`.
  pairs: Pairs of dates.
  n: Rows of `agreement_pairs`.
  r2: The squared correlation of the two percentages. Null for fewer than 3 rows, or where one never varies.
  rmse_percent: The root mean square of their difference, in percentage points.
  bias_percent: The mean of radar less optical, in percentage points.
tests:
  - holds: coalesce(r2, 0) BETWEEN 0 AND 1
