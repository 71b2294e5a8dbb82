SELECT
    site,
    source,
    method,
    index_name,
    season,
    count(DISTINCT date) AS date_count,
    sum(water_px) / sum(clear_px) AS water_share,
    sum(water_px) / sum(clear_px) * avg(observed_km2 + cloud_km2) AS water_km2,
    sum(observed_km2) / nullif(sum(observed_km2 + cloud_km2), 0) AS clear_share
FROM {{ source('index_areas') }}
LEFT JOIN {{ ref('water_area') }} USING (site, source, date)
WHERE season IS NOT NULL
GROUP BY site, source, method, index_name, season
ORDER BY site, source, season, method
