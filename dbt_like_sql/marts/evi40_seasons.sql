SELECT site, source, year, water, seasons, mean_duration_days, sd_duration_days, late, on_time
FROM {{ source('evi40_seasons') }}
ORDER BY site, source, year, water
