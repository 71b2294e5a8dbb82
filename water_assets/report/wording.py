"""Figures, dates and the tables' terms as the report words them."""

import math
from collections.abc import Sequence
from datetime import date

# Not `strftime`, whose names follow the machine's locale.
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_RIVALS = {"dynamic_world": "Dynamic World", "jrc": "JRC water history"}
UNKNOWN = "\N{EN DASH}"


def day(when: date) -> str:
    return f"{when.day} {_MONTHS[when.month - 1]} {when.year}"


def period(first: date, last: date) -> str:
    if day(first) == day(last):
        return day(first)
    return f"{day(first).removesuffix(f' {last.year}')} to {day(last)}"


def area(km2: float) -> str:
    """Whole km² from 100, three significant figures from 1, and two below."""
    number = "< 0.001" if 0 < km2 < 0.001 else format(km2, ",.0f" if km2 >= 100 else ".3g" if km2 >= 1 else ".2g")
    return f"{number}\N{NO-BREAK SPACE}km²"


def percent(share: float | None) -> str:
    """Nothing short of all is rounded up to 100%, and nothing above none down to 0%."""
    if share is None or math.isnan(share):
        return UNKNOWN
    if 0 < share < 0.01 or 0.99 < share < 1 - 1e-9:
        return f"{min(max(share, 0.001), 0.999):.1%}"
    return f"{share:.0%}"


def days(least: int | None, most: int | None) -> str:
    """A duration between the bounds that the gaps between looks allow."""
    if most is None:
        return f"at least {count(max(least or 0, 1), 'day')}"
    if not least:
        return f"up to {count(most, 'day')}"
    return count(most, "day") if least == most else f"{least} to {most} days"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listing(items: Sequence[str], most: int = 3) -> str:
    shown = [*items[:most], f"{len(items) - most} more"] if len(items) > most else list(items)
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def checks(number: int, truth: str) -> str:
    """A label or logger is checked once on each pass that sees it, so there are more checks than places."""
    return count(number, "sample") if truth == "samples" else f"{count(number, 'check')} against {truth}"


def method(name: str) -> str:
    return _RIVALS.get(name, name)
