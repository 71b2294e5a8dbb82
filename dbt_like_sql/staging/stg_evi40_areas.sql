SELECT
    site, source, date, zone, water_km2, flood_km2, inundation_km2, provisional_km2, permanent_km2, observed_km2, rice_km2,
    avg(water_km2) FILTER (observed_km2 >= 0.8 * rice_km2) OVER same_days AS usual_water_km2,
    avg(flood_km2) FILTER (observed_km2 >= 0.8 * rice_km2) OVER same_days AS usual_flood_km2
FROM {{ source('evi40_areas') }}
WINDOW same_days AS (
    PARTITION BY site, source, zone, (dayofyear(date) - 1) // 8
    ORDER BY date ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING
)
