SELECT * EXCLUDE (breakdown, region, date, evi_from, evi_to)
FROM {{ ref('stg_confusions') }}
WHERE breakdown = 'season'
ORDER BY site, source, truth, method, season
