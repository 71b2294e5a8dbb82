SELECT *
FROM {{ ref('stg_flood_areas') }}
WHERE zone IS NOT NULL
ORDER BY site, source, date, zone
