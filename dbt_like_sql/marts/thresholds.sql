SELECT
    site, source, date, time_utc, orbit, method, index_name, threshold, how, bimodality, weak_evidence,
    histogram_edges, histogram_counts
FROM {{ source('thresholds') }}
ORDER BY site, source, time_utc
