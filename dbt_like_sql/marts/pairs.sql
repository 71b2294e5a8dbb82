{% set leading = 'site, source, truth, date, time_utc, place_id, region, season, lon, lat, water, mapped_water' %}
SELECT {{ leading }}, * EXCLUDE ({{ leading }})
FROM {{ source('pairs') }}
ORDER BY site, source, truth, date, time_utc, place_id, lon, lat
