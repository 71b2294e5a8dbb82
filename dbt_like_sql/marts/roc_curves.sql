SELECT site, source, index_name, truth, threshold, false_positive_rate, true_positive_rate
FROM {{ source('roc_curves') }}
ORDER BY site, source, truth, index_name, false_positive_rate, true_positive_rate
