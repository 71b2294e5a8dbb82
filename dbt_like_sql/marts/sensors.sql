SELECT
    site, sensor_id, lon, lat, region, offset_cm, mount_height_cm,
    readings, outliers, first_time_utc, last_time_utc, step_minutes,
    lowest_cm, highest_cm, longest_gap_hours, longest_still_hours
FROM {{ source('sensors') }}
ORDER BY site, sensor_id
