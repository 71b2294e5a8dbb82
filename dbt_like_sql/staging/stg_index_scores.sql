SELECT
    site, source, index_name, truth, breakdown, region, season, in_vote, n, n_water,
    roc_auc,
    partial_auc,
    1 - miss_rate_at_1st AS tpr_at_no_fp,
    concordance,
    miss_rate_at_1st,
    miss_rate_at_20th,
    miss_rate_at_50th,
    evi_slope,
    evi_slope_water,
    evi_slope_land
FROM {{ source('index_scores') }}
