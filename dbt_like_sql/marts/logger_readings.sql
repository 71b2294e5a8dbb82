SELECT site, sensor_id, time_utc, level_cm, outlier, date_only
FROM {{ source('levels') }}
ORDER BY site, sensor_id, time_utc, level_cm
