WITH starts AS (
    SELECT DISTINCT site, source, monitored_from FROM {{ source('water_persistence') }}
)

SELECT areas.* EXCLUDE (zone), date >= monitored_from AS monitored
FROM {{ ref('stg_flood_areas') }} AS areas
JOIN starts USING (site, source)
WHERE zone IS NULL
ORDER BY site, source, date
