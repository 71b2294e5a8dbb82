SELECT site, source, index_name, truth, evi_from, evi_to, index_from, index_to, n, n_water, n_water / n AS water_share
FROM {{ source('index_evi_grid') }}
ORDER BY site, source, truth, index_name, evi_from, index_from
