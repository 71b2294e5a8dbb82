SELECT * EXCLUDE (breakdown, region, season, in_vote)
FROM {{ ref('stg_index_scores') }}
WHERE breakdown = 'all'
ORDER BY site, source, truth, roc_auc DESC, index_name
