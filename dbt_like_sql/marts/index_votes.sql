{% set voters = ['overall_accuracy', 'producers_accuracy', 'specificity', 'concordance', 'roc_auc'] %}
WITH figures AS (
    SELECT
        ranks.site, ranks.source, ranks.truth, ranks.breakdown, ranks.region, ranks.season, ranks.index_name,
        {{ voters | join(', ') }}
    FROM {{ ref('stg_index_scores') }} AS ranks
    LEFT JOIN {{ ref('stg_confusions') }} AS counts
        ON (counts.site, counts.source, counts.truth) = (ranks.site, ranks.source, ranks.truth)
        AND counts.method = 'logistic:' || ranks.index_name
        AND counts.breakdown = ranks.breakdown
        AND coalesce(counts.region, counts.season, '') = coalesce(ranks.region, ranks.season, '')
    WHERE ranks.in_vote AND ranks.roc_auc IS NOT NULL
),

ballots AS (
    SELECT
        *,
        {% for voter in voters -%}
        coalesce({{ voter }} >= max({{ voter }}) OVER contest - 1e-12, false)::INTEGER AS wins_{{ voter }},
        {% endfor %}
    FROM figures
    WINDOW contest AS (PARTITION BY site, source, truth, breakdown, region, season)
)

SELECT
    site, source, truth, breakdown, region, season, index_name,
    {% for voter in voters -%}
    wins_{{ voter }} / greatest(sum(wins_{{ voter }}) OVER contest, 1) {{ 'AS votes,' if loop.last else '+' }}
    {% endfor -%}
    {{ voters | join(', ') }}
FROM ballots
WINDOW contest AS (PARTITION BY site, source, truth, breakdown, region, season)
ORDER BY site, source, truth, breakdown, region, season, votes DESC, index_name
