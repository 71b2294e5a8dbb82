SELECT * EXCLUDE (date)
FROM {{ source('flood_events') }}
ORDER BY site, source, start_date
