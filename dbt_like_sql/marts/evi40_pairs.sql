SELECT site, source, reference, date, reference_date, zone, water_km2, reference_km2, compared_km2
FROM {{ source('evi40_pairs') }}
ORDER BY site, source, reference, reference_date, zone NULLS FIRST
