WITH looks AS (
    SELECT
        site, source, zone, date, season, max_gap_days,
        (flood_km2 + permanent_km2 + inundation_km2) / observed_km2 >= zone_wet_share - 1e-9 AS is_wet
    FROM {{ ref('stg_flood_areas') }}
    JOIN (SELECT * EXCLUDE (date) FROM {{ source('flood_seasons') }}) USING (site, source)
    WHERE zone IS NOT NULL
        AND observed_km2 > 0 AND observed_km2 >= ground_km2 / 2
        AND date >= start_date AND date < stop_date
)

SELECT
    *,
    lag(date) OVER series AS previous_date,
    lead(date) OVER series AS next_date,
    lag(is_wet) OVER series AS was_wet
FROM looks
WINDOW series AS (PARTITION BY site, source, zone ORDER BY date)
