-- Figures are rounded, since the last digits of a sum follow the order of its rows.
SELECT
    site, radar_source, optical_source, subsets,
    CASE WHEN grouping(kind) = 1 THEN 'all' ELSE kind END AS kind,
    count(DISTINCT (radar_date, optical_date)) AS pairs,
    count(*) AS n,
    CASE WHEN count(*) > 2 AND var_pop(radar_water_percent) > 0 AND var_pop(optical_water_percent) > 0
        THEN round(corr(radar_water_percent, optical_water_percent) ** 2, 9)
    END AS r2,
    round(sqrt(avg((radar_water_percent - optical_water_percent) ** 2)), 9) AS rmse_percent,
    round(avg(radar_water_percent - optical_water_percent), 9) AS bias_percent
FROM {{ ref('agreement_pairs') }} AS subset_pairs
GROUP BY site, radar_source, optical_source, subsets, ROLLUP (subset_pairs.kind)
ORDER BY ALL
