-- A look stands until the next one, for `max_gap_days` at most, and no further than the series goes.
WITH held AS (
    SELECT *, least(next_date, date + (max_gap_days + 1)::INTEGER, last_date + 1) AS until_date
    FROM {{ ref('stg_zone_looks') }}
    JOIN (SELECT site, source, max(date) AS last_date FROM {{ ref('stg_flood_areas') }} GROUP BY ALL) USING (site, source)
),

shared AS (
    SELECT
        held.* EXCLUDE (season), seasons.season, seasons.start_date, seasons.stop_date,
        held.season = seasons.season AS is_within,
        least(until_date, seasons.stop_date) - greatest(held.date, seasons.start_date) AS days
    FROM held
    JOIN {{ source('flood_seasons') }} AS seasons
        ON held.site = seasons.site AND held.source = seasons.source
        AND held.date < seasons.stop_date AND until_date > seasons.start_date
)

SELECT
    site, source, zone, season, start_date,
    stop_date - 1 AS end_date,
    count(*) FILTER (is_within) AS looks,
    coalesce(sum(days) FILTER (is_wet), 0)::BIGINT AS wet_days,
    coalesce(sum(days) FILTER (NOT is_wet), 0)::BIGINT AS dry_days,
    count(*) FILTER (is_within AND was_wet AND NOT is_wet) AS drainings,
    count(*) FILTER (is_within AND is_wet AND NOT was_wet) AS wettings,
    max(date - previous_date) FILTER (is_within) AS longest_gap_days
FROM shared
GROUP BY site, source, zone, season, start_date, stop_date
ORDER BY site, source, zone, start_date
