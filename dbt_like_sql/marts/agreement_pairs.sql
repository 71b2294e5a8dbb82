SELECT
    site, radar_source, optical_source, radar_date, optical_date, gap_hours, subsets, subset, kind, clear_km2,
    100 * radar_water_km2 / clear_km2 AS radar_water_percent,
    100 * optical_water_km2 / clear_km2 AS optical_water_percent
FROM {{ source('agreement_pairs') }}
ORDER BY site, radar_source, optical_source, radar_date, optical_date, subsets, subset
