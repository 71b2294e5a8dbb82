SELECT *
FROM {{ ref('stg_water_areas') }}
WHERE zone IS NOT NULL
ORDER BY site, source, date, zone
