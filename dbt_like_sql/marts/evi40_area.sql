SELECT * EXCLUDE (zone)
FROM {{ ref('stg_evi40_areas') }}
WHERE zone IS NULL
ORDER BY site, source, date
