SELECT site, source, cluster, is_rice, named_by, pixels, seasons_per_year, wet_start_share, mean_evi, usual_evi, until_date
FROM {{ source('evi40_clusters') }}
ORDER BY site, source, cluster
