SELECT site, source, line, lon, lat, date, reported_flood, mapped_flood, left_out
FROM {{ source('evi40_reports') }}
ORDER BY site, source, line, lon, lat
