SELECT site, source, event_id, zone, extent_km2, extent_km2 / total_km2 AS flooded_share
FROM {{ source('flood_event_zones') }}
ORDER BY site, source, event_id, zone
