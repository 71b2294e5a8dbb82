SELECT
    site, source, date, zone, water_km2, open_water_km2, vegetated_water_km2, observed_km2, cloud_km2, excluded_km2,
    total_km2,
    -- Where nothing was observed, the share of water is unknown, not zero.
    water_km2 / nullif(observed_km2, 0) AS water_share,
    observed_km2 / nullif(total_km2, 0) AS clear_share
FROM {{ source('water_areas') }}
