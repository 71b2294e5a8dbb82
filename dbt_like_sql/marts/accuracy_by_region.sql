SELECT * EXCLUDE (breakdown, season, date, evi_from, evi_to)
FROM {{ ref('stg_confusions') }}
WHERE breakdown = 'region'
ORDER BY site, source, truth, method, region
