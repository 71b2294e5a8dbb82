SELECT
    site,
    source,
    date,
    design,
    n,
    observed_km2,
    mapped_km2,
    {% for name, sign in [('adjusted_km2', ''), ('adjusted_low_km2', ' - margin_km2'), ('adjusted_high_km2', ' + margin_km2')] -%}
    least(greatest(estimates.adjusted_km2{{ sign }}, 0), observed_km2) AS {{ name }},
    {% endfor -%}
    overall_accuracy,
    overall_accuracy_margin,
    producers_accuracy,
    producers_accuracy_margin,
    users_accuracy,
    users_accuracy_margin,
    fitted_to_labels
FROM {{ source('adjusted_areas') }} AS estimates
ORDER BY site, source, date
