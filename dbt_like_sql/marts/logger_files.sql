SELECT site, file, time_column, time_zone, level_column, unit, quantity
FROM {{ source('logger_files') }}
ORDER BY site, file
