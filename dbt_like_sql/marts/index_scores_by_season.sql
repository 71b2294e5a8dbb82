SELECT * EXCLUDE (breakdown, region, in_vote)
FROM {{ ref('stg_index_scores') }}
WHERE breakdown = 'season'
ORDER BY site, source, truth, season, roc_auc DESC, index_name
