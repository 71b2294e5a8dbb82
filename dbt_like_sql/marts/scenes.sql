SELECT site, source, date, scene_id, time_utc, status, reason, platform, orbit, bands, radiometry
FROM {{ source('scenes') }}
ORDER BY site, source, time_utc, scene_id
