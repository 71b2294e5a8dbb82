SELECT site, label_id, water, date, region, lon, lat, wkt, stratum, stratum_km2
FROM {{ source('labels') }}
ORDER BY site, label_id
