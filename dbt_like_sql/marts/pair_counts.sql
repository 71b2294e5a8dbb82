SELECT site, source, truth, outcome, n
FROM {{ source('pair_counts') }}
ORDER BY site, source, truth, n DESC, outcome
