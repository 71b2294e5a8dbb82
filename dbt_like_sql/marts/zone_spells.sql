WITH numbered AS (
    SELECT
        *,
        count(*) FILTER (is_wet IS DISTINCT FROM was_wet OR date - previous_date > max_gap_days)
            OVER (PARTITION BY site, source, zone ORDER BY date) AS spell
    FROM {{ ref('stg_zone_looks') }}
),

spells AS (
    SELECT
        site, source, zone, spell, is_wet,
        first(season ORDER BY date) AS season,
        min(date) AS start_date,
        max(date) AS end_date,
        count(*) AS looks
    FROM numbered
    GROUP BY site, source, zone, spell, is_wet
),

-- Only a look at the other state bounds a spell. Across a long gap, one in the same state does not.
bounded AS (
    SELECT
        *,
        CASE WHEN lag(is_wet) OVER series <> is_wet THEN lag(end_date) OVER series END AS date_before,
        CASE WHEN lead(is_wet) OVER series <> is_wet THEN lead(start_date) OVER series END AS date_after,
        lead(spell) OVER series IS NULL AS ongoing
    FROM spells
    WINDOW series AS (PARTITION BY site, source, zone ORDER BY spell)
)

SELECT
    site, source, zone, season,
    CASE WHEN is_wet THEN 'wet' ELSE 'dry' END AS state,
    start_date, end_date, looks,
    end_date - start_date AS duration_min_days,
    date_after - date_before AS duration_max_days,
    ongoing
FROM bounded
ORDER BY site, source, zone, start_date
