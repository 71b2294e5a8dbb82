SELECT * EXCLUDE (breakdown, season, in_vote)
FROM {{ ref('stg_index_scores') }}
WHERE breakdown = 'region'
ORDER BY site, source, truth, region, roc_auc DESC, index_name
