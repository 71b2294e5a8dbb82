SELECT site, sensor_id, time_utc, level_cm, date_only
FROM {{ ref('logger_readings') }}
WHERE NOT outlier
ORDER BY site, sensor_id, time_utc, level_cm
