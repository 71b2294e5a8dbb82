WITH pairs AS (
    -- The site's own row stands in only where there are no zones.
    FROM {{ ref('evi40_pairs') }}
    QUALIFY zone IS NOT NULL OR count(zone) OVER (PARTITION BY site, source, reference) = 0
)

SELECT
    site, source, reference, zone,
    count(*) AS n,
    CASE WHEN count(*) > 2 AND min(water_km2) < max(water_km2) AND min(reference_km2) < max(reference_km2)
        THEN corr(water_km2, reference_km2) ** 2
    END AS r2,
    sqrt(avg((water_km2 - reference_km2) ** 2)) AS rmse_km2,
    avg(water_km2 - reference_km2) AS bias_km2
FROM pairs
GROUP BY site, source, reference, ROLLUP (zone)
HAVING zone IS NOT NULL OR grouping(zone) = 1
ORDER BY site, source, reference, zone NULLS FIRST
