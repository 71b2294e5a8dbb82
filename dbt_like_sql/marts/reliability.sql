SELECT site, source, method, truth, probability_from, probability_to, n, mean_probability, water_share
FROM {{ source('reliability') }}
ORDER BY site, source, truth, method, probability_from
