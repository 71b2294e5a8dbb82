SELECT * EXCLUDE (breakdown, region, season, date)
FROM {{ ref('stg_confusions') }}
WHERE breakdown = 'evi'
ORDER BY site, source, truth, method, evi_from
