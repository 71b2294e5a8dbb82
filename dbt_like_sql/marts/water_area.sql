SELECT * EXCLUDE (zone)
FROM {{ ref('stg_water_areas') }}
WHERE zone IS NULL
ORDER BY site, source, date
