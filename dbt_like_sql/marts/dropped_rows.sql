SELECT site, input, file, reason, row_count, first_line
FROM {{ source('dropped_rows') }}
ORDER BY site, input, file, reason
