SELECT
    site, source, date, place_id AS sensor_id, time_utc, gap_minutes, level_cm, water, mapped_water,
    evi, index_name, index_value, threshold
FROM {{ ref('pairs') }}
WHERE truth = 'loggers'
ORDER BY site, source, sensor_id, time_utc
