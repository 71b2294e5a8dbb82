WITH delays AS (
    -- The publication's table 3: the class is taken as given, and a late start as its detection.
    SELECT
        site, source, 'delay' AS check_name, year,
        sum(if(water = 'flood', late, 0))::BIGINT AS tp,
        sum(if(water = 'inundation', late, 0))::BIGINT AS fp,
        sum(if(water = 'flood', on_time, 0))::BIGINT AS fn,
        sum(if(water = 'inundation', on_time, 0))::BIGINT AS tn
    FROM {{ ref('evi40_seasons') }}
    GROUP BY site, source, ROLLUP (year)
),

reports AS (
    SELECT
        site, source, 'reports' AS check_name,
        count(*) FILTER (mapped_flood AND reported_flood) AS tp,
        count(*) FILTER (mapped_flood AND NOT reported_flood) AS fp,
        count(*) FILTER (NOT mapped_flood AND reported_flood) AS fn,
        count(*) FILTER (NOT mapped_flood AND NOT reported_flood) AS tn
    FROM {{ ref('evi40_reports') }}
    GROUP BY site, source
)

SELECT site, source, check_name, year, {{ confusion_metrics() }}
FROM (FROM delays UNION ALL BY NAME FROM reports)
WHERE tp + fp + fn + tn > 0
ORDER BY site, source, check_name, year NULLS FIRST
