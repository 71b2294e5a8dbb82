SELECT *
FROM {{ ref('stg_evi40_areas') }}
WHERE zone IS NOT NULL
ORDER BY site, source, date, zone
