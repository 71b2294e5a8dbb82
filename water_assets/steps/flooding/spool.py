"""The walk through time, block by block.

A block goes through all its dates at once, but a map needs all its blocks. In between, each block's results wait,
compressed, in a working file of its own. So neither memory nor the number of open files grows with the series.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from water_assets.files import atomic
from water_assets.science.blocks import Codes, Window
from water_assets.science.flood.seasons import season_of
from water_assets.science.flood.state import FIELDS, Rule
from water_assets.science.flood.summaries import Summaries, summarise
from water_assets.science.flood.walk import Walk
from water_assets.steps.flooding.series import WaterMap
from water_assets.store.frames import Frame, append_array
from water_assets.store.tiles import read_codes


@dataclass
class Spool:
    """Where a block's results lie in a file."""

    path: Path
    window: Window
    state: Frame = field(default=Frame(0, 0))
    marks: list[Frame] = field(default_factory=list)  # up to the last date
    open_count: int = 0  # how many of those, at the end, a later date may relabel
    seasons: dict[str, Frame] = field(default_factory=dict)

    def read_marks(self, position: int) -> Codes:
        return self.marks[position].read(self.path, self.window.shape, np.uint8)

    def read_season(self, name: str) -> NDArray[np.uint16]:
        return self.seasons[name].read(self.path, self.window.shape, np.uint16)


class Leg(NamedTuple):
    """A date to walk to. `seasons_ended` are the name and stop day of each season that ends on the way."""

    water: WaterMap
    day: int
    seasons_ended: tuple[tuple[str | None, int], ...]  # no name for a season with no date in it


@dataclass(frozen=True)
class Route:
    """What every block does. It pickles."""

    scratch: Path
    ground_path: Path
    rule: Rule
    from_day: int
    legs: Sequence[Leg]
    last_season: str
    calendar: NDArray[np.int32]


def plan_legs(maps: Sequence[WaterMap], done: int, starts: Mapping[str, str]) -> list[Leg]:
    def day(when: date) -> int:
        return (when - maps[0].date).days + 1

    legs = []
    for number in range(done, len(maps)):
        water, ended = maps[number], []
        season = first = season_of(maps[max(number - 1, 0)].date, starts)
        while season.stop <= water.date:
            ended.append((season.name if season == first else None, day(season.stop)))
            season = season_of(season.stop, starts)
        legs.append(Leg(water, day(water.date), tuple(ended)))
    return legs


def walk_block(route: Route, block: tuple[Window, Spool | None]) -> tuple[Spool, Summaries]:
    """Walk a block from its checkpoint, or from the start, to the last date."""
    window, checkpoint = block
    walk, day = _resume(route, window, checkpoint), route.from_day
    spool = Spool(route.scratch / f"{window.row}_{window.col}", window)
    with atomic(spool.path) as partial, partial.open("wb") as file:
        for leg in route.legs:
            for name, stop_day in leg.seasons_ended:
                _end_season(walk, day, stop_day, name, spool, file)
                day = stop_day
            walk.wait(day, leg.day)
            ages = read_codes(leg.water.age_path, window) if leg.water.age_path else None
            walk.look(day := leg.day, read_codes(leg.water.path, window), ages)
            spool.marks += _append(file, walk.final_marks())
        spool.marks += _append(file, walk.final_marks()) + _append(file, walk.open_marks)
        spool.open_count, spool.state = len(walk.open_marks), append_array(file, walk.state)
        _end_season(walk, day, day + 1, route.last_season, spool, file)
    return spool, summarise(walk.state, route.calendar, window.shape)


def _resume(route: Route, window: Window, checkpoint: Spool | None) -> Walk:
    ground = read_codes(route.ground_path, window)
    if checkpoint is None:
        return Walk(ground, route.rule)
    state = checkpoint.state.read(checkpoint.path, (FIELDS, ground.size), np.uint16)
    return Walk(ground, route.rule, state, map(checkpoint.read_marks, range(len(checkpoint.marks))))


def _end_season(walk: Walk, day: int, stop_day: int, name: str | None, spool: Spool, file: BinaryIO) -> None:
    walk.wait(day, stop_day)
    water_days = walk.end_season()
    if name:
        spool.seasons[name] = append_array(file, water_days)


def _append(file: BinaryIO, arrays: Iterable[Codes]) -> list[Frame]:
    return [append_array(file, values) for values in arrays]
