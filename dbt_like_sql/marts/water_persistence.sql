SELECT
    site, source, date,
    date - first_value(date) OVER curve AS days,
    still_wet_km2,
    still_wet_km2 / nullif(first_value(still_wet_km2) OVER curve, 0) AS still_wet_share,
    (date = min(date) FILTER (date >= monitored_from) OVER (PARTITION BY site, source)) IS TRUE AS is_start
FROM {{ source('water_persistence') }}
WINDOW curve AS (PARTITION BY site, source ORDER BY date)
ORDER BY site, source, date
