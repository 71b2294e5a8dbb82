SELECT * EXCLUDE (breakdown, region, season, evi_from, evi_to)
FROM {{ ref('stg_confusions') }}
WHERE breakdown = 'date'
ORDER BY site, source, truth, method, date
