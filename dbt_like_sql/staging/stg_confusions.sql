SELECT site, source, method, truth, breakdown, region, season, date, evi_from, evi_to, {{ confusion_metrics() }}
FROM (
    SELECT site, source, method, truth, 'all' AS breakdown, tp, fp, fn, tn FROM {{ source('method_scores') }}
    UNION ALL BY NAME
    FROM {{ source('confusion_parts') }}
)
