SELECT
    site, source, method, makes_maps, fitted_on, n, n_water,
    index_name, threshold, slope, intercept, cutoff, open_threshold, how, problem
FROM {{ source('fits') }}
ORDER BY site, source, makes_maps DESC, method
