"""Seasons: each runs from its first day to the day before the next one's."""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import date
from itertools import pairwise
from typing import NamedTuple

QUARTERS = {"DJF": "12-01", "MAM": "03-01", "JJA": "06-01", "SON": "09-01"}


class Season(NamedTuple):
    name: str  # the year in which it starts, then its name: 2022-SON
    start: date
    stop: date  # the first day of the next season


def month_and_day(text: str) -> tuple[int, int]:
    if match := re.fullmatch(r"(\d\d?)-(\d\d?)", text.strip()):
        with suppress(ValueError):
            day = date(2001, int(match[1]), int(match[2]))
            return day.month, day.day
    raise ValueError(f'{text!r} is not a day of every year. Give the month, then the day, as in "04-15".')


def season_of(day: date, starts: Mapping[str, str]) -> Season:
    years = range(day.year - 1, day.year + 2)
    firsts = sorted((date(year, *month_and_day(start)), name) for year in years for name, start in starts.items())
    return next(
        Season(f"{start.year}-{name}", start, stop) for (start, name), (stop, _) in pairwise(firsts) if day < stop
    )
