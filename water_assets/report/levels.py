"""Logger series, thinned to what a chart can show, with their outliers and their overpasses."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from water_assets.report import wording
from water_assets.report.site import Row, SiteResults, grouped

# The page's size stays bounded: the more loggers there are, the fewer points each gets.
_SPANS_IN_ALL, _MOST_SPANS, _FEWEST_SPANS = 60_000, 500, 40
_SPANS_PER_OUTLIER = 3
# A silence this many times a logger's usual step breaks its line.
_GAP_STEPS = 5

Span = tuple[int, float | None, float | None]  # its first minute, and its lowest and highest level

# Times are whole minutes since 1970. A span keeps its lowest and highest level, so that no peak is lost.
_READINGS = """
    WITH own AS (
        SELECT sensor_id, level_cm, outlier, epoch(time_utc)::BIGINT // 60 AS minute
        FROM logger_readings WHERE site = $site
    ), ranges AS (
        SELECT sensor_id, min(minute) AS first, max(minute) - min(minute) + 1 AS minutes FROM own GROUP BY ALL
    ), readings AS (
        SELECT *, (minute - first) * $spans // minutes AS span FROM own JOIN ranges USING (sensor_id)
    ), spans AS (
        SELECT sensor_id, span, min(minute) AS start,
            round(min(level_cm) FILTER (NOT outlier), 1) AS low, round(max(level_cm) FILTER (NOT outlier), 1) AS high
        FROM readings GROUP BY ALL
    )"""
_SPANS = f"""{_READINGS}
    SELECT sensor_id, list((start, low, high) ORDER BY span) AS points FROM spans GROUP BY ALL ORDER BY sensor_id"""
# A span that holds nothing but outliers has no level to be far from, so 0 stands in.
_OUTLIERS = f"""{_READINGS}
    SELECT sensor_id, minute, round(level_cm, 1) AS level_cm
    FROM readings JOIN spans USING (sensor_id, span) WHERE outlier
    QUALIFY $most >= row_number() OVER (
        PARTITION BY sensor_id ORDER BY abs(level_cm - coalesce((low + high) / 2, 0)) DESC, minute
    )
    ORDER BY ALL"""
_TOTALS = """
    SELECT sensor_id, count(*) AS readings, count(*) FILTER (outlier) AS outliers,
        min(time_utc) AS first, max(time_utc) AS last
    FROM logger_readings WHERE site = $site GROUP BY ALL ORDER BY sensor_id"""
_PASSES = """
    SELECT sensor_id, epoch(time_utc)::BIGINT // 60 AS minute, round(level_cm, 1) AS level_cm, mapped_water
    FROM logger_pairs WHERE site = $site AND mapped_water IS NOT NULL ORDER BY ALL"""


@dataclass(frozen=True)
class Loggers:
    totals: list[Row]
    charts: list[dict[str, Any]]


def loggers(site: SiteResults) -> Loggers:
    totals = site.rows(_TOTALS)
    if not totals:
        return Loggers([], [])
    spans = min(max(_SPANS_IN_ALL // len(totals), _FEWEST_SPANS), _MOST_SPANS)
    outliers = grouped(site.rows(_OUTLIERS, spans=spans, most=spans // _SPANS_PER_OUTLIER), "sensor_id")
    passes = grouped(site.rows(_PASSES), "sensor_id")
    charts = [
        _chart(total, series, outliers.get(total["sensor_id"], []), passes.get(total["sensor_id"], []))
        for total, series in zip(totals, site.rows(_SPANS, spans=spans), strict=True)
    ]
    return Loggers(totals, charts)


def _chart(total: Row, series: Row, outliers: list[Row], passes: list[Row]) -> dict[str, Any]:
    caption = f"{wording.count(total['readings'], 'reading')}, {wording.count(total['outliers'], 'outlier')}"
    caption += f", of which the {len(outliers)} largest are drawn." if len(outliers) < total["outliers"] else "."
    minutes, low, high = zip(*_with_gaps(series["points"]), strict=True)
    start = minutes[0]
    return {
        "caption": caption,
        "start": start,
        "minutes": [minute - start for minute in minutes],
        "low": low,
        "high": high,
        "outliers": [[row["minute"], row["level_cm"]] for row in outliers],
        "passes": [[row["minute"], row["level_cm"], row["mapped_water"]] for row in passes],
    }


def _with_gaps(spans: list[Span]) -> list[Span]:
    """The spans that have a level, with one that has none in each long silence."""
    points = [span for span in spans if span[1] is not None]
    steps = [after[0] - before[0] for before, after in pairwise(points)]
    longest = _GAP_STEPS * sorted(steps)[len(steps) // 2] if steps else 0
    broken = points[:1] or spans
    for point, step in zip(points[1:], steps, strict=True):
        broken += [(point[0], None, None), point] if step > longest else [point]
    return broken
