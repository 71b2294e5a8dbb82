"""What the report is told about a site, and the rows that it reads from the tables."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any

from duckdb import DuckDBPyConnection

Row = dict[str, Any]


@dataclass(frozen=True)
class SourceMaps:
    """A source's pictures. Outlines and points are in shares of their width and height, from the top left."""

    name: str
    kind: str  # radar, optical or fused
    width_m: float
    height_m: float
    picture: Callable[[str, date | None], Path | None]  # of a layer on a date, if it was drawn
    zone_rings: Sequence[Any] = ()
    sensor_points: Sequence[tuple[float, float]] = ()

    @property
    def label(self) -> str:
        return "all sources" if self.kind == "fused" else f"{self.name} ({self.kind})"


@dataclass(frozen=True)
class SiteResults:
    name: str
    tables: DuckDBPyConnection
    timezone: str = "UTC"
    simulated: bool = False
    maps: Sequence[SourceMaps] = ()
    failures: Sequence[tuple[str, date, str]] = ()  # source, date and cause
    warnings: Sequence[str] = ()

    def rows(self, sql: str, **parameters: object) -> list[Row]:
        """`$site` is this site."""
        cursor = self.tables.execute(sql, {"site": self.name, **parameters})
        names = [column[0] for column in cursor.description]
        return [dict(zip(names, row, strict=True)) for row in cursor.fetchall()]

    @cached_property
    def areas(self) -> dict[str, list[Row]]:
        """Each source's dates. The flood's columns are null on a date that has no flood map."""
        sql = """
            SELECT source, date, water_km2, water.observed_km2, total_km2, excluded_km2,
                coalesce(water.observed_km2 / nullif(total_km2 - excluded_km2, 0), 0) AS seen_share,
                flood_km2, permanent_km2, inundation_km2, provisional_km2, hidden_flood_km2
            FROM water_area AS water LEFT JOIN flood_area USING (site, source, date)
            WHERE site = $site ORDER BY source, date"""
        return grouped(self.rows(sql), "source")

    @cached_property
    def sources(self) -> list[SourceMaps]:
        """Those with a mapped date. The first is the one that the findings rest on: the one that saw most."""
        mapped = [source for source in self.maps if source.name in self.areas]
        return sorted(mapped, key=lambda source: -sum(row["seen_share"] for row in self.areas[source.name]))

    @cached_property
    def events(self) -> dict[str, list[Row]]:
        return grouped(self.rows("FROM flood_events WHERE site = $site ORDER BY source, start_date"), "source")

    @cached_property
    def largest_event(self) -> Row | None:
        events = self.events.get(self.sources[0].name, []) if self.sources else []
        return max(events, key=lambda event: event["peak_km2"], default=None)

    @cached_property
    def flooded_zones(self) -> list[Row]:
        """Those of which the largest flood covered more than a trace, by the area that it covered."""
        if (event := self.largest_event) is None:
            return []
        sql = """
            FROM flood_events_by_zone
            WHERE site = $site AND source = $source AND event_id = $event AND (flooded_share >= 0.02 OR extent_km2 >= 1)
            ORDER BY extent_km2 DESC, zone"""
        return self.rows(sql, source=event["source"], event=event["event_id"])

    @cached_property
    def left_out(self) -> list[Row]:
        sql = """
            SELECT source, reason, list(DISTINCT date ORDER BY date) AS dates, count(*) AS scenes
            FROM scenes WHERE site = $site AND status = 'left out' GROUP BY ALL ORDER BY source, scenes DESC, reason"""
        return self.rows(sql)


def grouped(rows: Iterable[Row], *keys: str) -> dict[Any, list[Row]]:
    """Rows by their value of one key, or by the tuple of several, in order of first appearance."""
    groups = defaultdict(list)
    for row in rows:
        groups[row[keys[0]] if len(keys) == 1 else tuple(row[key] for key in keys)].append(row)
    return dict(groups)
