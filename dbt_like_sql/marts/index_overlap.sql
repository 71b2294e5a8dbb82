SELECT
    site, source, truth, region, indices, index_count, n_water,
    found_by_all / n_water AS found_by_all_share,
    found_by_any / n_water AS found_by_any_share,
    found_by_these_only / n_water AS found_by_these_only_share
FROM {{ source('index_overlap') }}
ORDER BY site, source, truth, region NULLS FIRST, index_count, indices
