description: >
  One row is an index in the vote of Worden and de Beurs, over all pairs or in one region or season. Each of five
  figures casts one vote for the best index. The first three are those of `logistic:<index>`, out-of-sample.
columns:
  breakdown: "What the pairs are divided by: `all` for nothing, `region` or `season`."
  votes: The votes for the index. Indices that tie share a vote.
tests:
  - holds: votes BETWEEN 0 AND 5
