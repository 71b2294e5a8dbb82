"""What each column measures, and which of them hold the water level."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum

from water_assets.sources.loggers import vocabulary as terms
from water_assets.sources.loggers.makers import settings_above
from water_assets.sources.loggers.units import UNIT_WORDS, Unit, has_other_unit, unit_in
from water_assets.sources.tabular.grid import Column, Sheet
from water_assets.sources.tabular.shapes import Kind
from water_assets.sources.tabular.unclear import unclear
from water_assets.sources.tabular.words import key, listed, vocabulary, words

_ABOUT_THE_WELL = vocabulary("sensor, logger, well depth, total, screen*, install*, reference, master, offset, range")


class Quantity(Enum):
    LEVEL = "level"
    DEPTH_BELOW = "depth below a surface"
    DISTANCE = "distance down to the water"
    PRESSURE = "pressure"
    AIR_PRESSURE = "air pressure"
    UNNAMED = "unnamed, taken for a level"
    OTHER = "something else"


@dataclass(frozen=True)
class Channel:
    column: Column
    quantity: Quantity
    unit: Unit | None
    words: str
    rank: int = 0  # how surely this is the column wanted
    sensor_id: str | None = None  # in a table with a column for each sensor


def classify(column: Column, context: str = "") -> Channel:
    """`context` is what the file says of all its levels, for a column that does not say it itself."""
    text, unit = words(column.label), unit_in(column.label)
    quantity, rank = _quantity(column.label, text, unit)
    own = words(column.name)
    if not (_names_one_of_many(own) or terms.LEVEL.search(own) or unit_in(column.name)):
        quantity, rank = Quantity.OTHER, 0  # a temperature under a title that speaks of levels
    if quantity is Quantity.UNNAMED and (terms.LEVEL.search(words(context)) or terms.DISTANCE.search(words(context))):
        quantity, _ = _quantity("", words(context), unit or unit_in(context))
        quantity = Quantity.UNNAMED if quantity is Quantity.OTHER else quantity
        text = f"{text} {words(context)}"
    elif quantity is Quantity.LEVEL and not terms.UPWARD.search(text) and not terms.ELEVATION.search(text):
        quantity = Quantity.DEPTH_BELOW if _points_down(words(context)) else quantity
    unit = unit or unit_in(context)
    if unit and unit.is_pressure and quantity not in (Quantity.OTHER, Quantity.AIR_PRESSURE):
        quantity = Quantity.PRESSURE
    return Channel(column, quantity, unit, text, rank)


def _points_down(text: str) -> bool:
    return bool(terms.DOWNWARD.search(text) or terms.DOWNWARD_AS_A_RULE.search(text)) and not terms.UPWARD.search(text)


def _quantity(label: str, text: str, unit: Unit | None) -> tuple[Quantity, int]:
    is_length = unit is not None and not unit.is_pressure
    named = bool(terms.LEVEL.search(text) or terms.DOWNWARD.search(text))
    is_pressure = bool(terms.PRESSURE.search(text)) or (unit is not None and unit.is_pressure)
    if terms.NOT_WATER.search(text) or (has_other_unit(label) and not (named and is_length and "/" not in label)):
        return Quantity.OTHER, 0
    if terms.AIR.search(text) and not (named and not is_pressure and terms.COMPENSATED.search(text)):
        return Quantity.AIR_PRESSURE, 0
    if is_pressure and not (is_length and re.search("level|depth", text)):
        return Quantity.PRESSURE, 3
    if terms.OTHER_QUANTITY.search(text) and not is_length and not (named and _names_one_of_many(text)):
        return Quantity.OTHER, 0
    if terms.DISTANCE.search(text) and (not named or re.search(r"dist|air gap", text)):
        return Quantity.DISTANCE, 5
    if named:
        return Quantity.DEPTH_BELOW if _points_down(text) else Quantity.LEVEL, 6
    return _vague_quantity(label, text, is_length)


def _names_one_of_many(text: str) -> bool:
    """`level plot no 3` and `WL block A` name a sensor, where `level temperature` names another quantity."""
    return all(
        re.fullmatch("id|no|nr|num.*|rep|block|[xyvq]|sample", found[0])
        for found in terms.OTHER_QUANTITY.finditer(text)
    )


def _vague_quantity(label: str, text: str, is_length: bool) -> tuple[Quantity, int]:
    if re.search(r"\b(alt|altitude|easting|northing|x|y)\b", text):
        return Quantity.OTHER, 0
    if terms.MAYBE_LEVEL.search(text):
        return Quantity.LEVEL, 4 if is_length else 1
    if not is_length and re.search(r"[(\[|] ?[^\W\d]{1,4} ?([)\]|]|$)", label):  # a unit, and none of ours
        return Quantity.OTHER, 0
    return Quantity.UNNAMED, 2 if is_length else 1


def file_context(sheet: Sheet) -> str:
    """What a title, a sheet's name or the preamble says of the levels: `Depth to water`, `Units: cm`."""
    lines = (sheet.grid.title, *sheet.preamble)
    about = [
        line
        for line in lines
        if (terms.LEVEL.search(words(line)) or terms.DOWNWARD.search(words(line)) or terms.DISTANCE.search(words(line)))
        and not _ABOUT_THE_WELL.search(words(line))
        and not re.search(r"[:=\t]\s*[-+]?\d|\d\s?([cm]?m|ft)\b|#\s+\d", line)
    ]
    stated = [value for name, value in settings_above(sheet) if re.search(r"\b(unit|einheit|eenheid|unidad)", name)]
    stated = [value for value in stated if unit_in(value)]
    stated += re.findall(r"CUNIT(\w+)", " ".join(sheet.preamble))  # ZRXP
    parts = [*about, *stated]
    if len({unit_in(part) for part in parts} - {None}) > 1:
        return ""
    return " | ".join(parts)


def named_channels(channels: Sequence[Channel], names: Sequence[str]) -> list[Channel]:
    """The columns that a user names: in full, without the unit, by a part that only one has, or by number."""
    chosen = []
    for name in names:
        tests = (
            lambda c, name=name: c.column.name == name,
            lambda c, name=name: key(name) and key(name) in (key(c.column.name), key(c.column.label)),
            lambda c, name=name: key(name) and key(re.split(r"[(\[,]", c.column.name)[0]) == key(name),
            lambda c, name=name: key(name) and key(re.sub(r"\(LGR.*", "", name)) in map(key, c.column.label.split("|")),
            lambda c, name=name: f" {words(name)} " in f" {words(c.column.label)} " and not name.isdigit(),
        )
        found = next(filter(None, ([channel for channel in channels if test(channel)] for test in tests)), [])
        if len({channel.column.name for channel in found}) > 1:
            raise unclear(f"{name!r} fits {listed(c.column.name for c in found)}.", "column", found[0].column.name)
        chosen += found
    return chosen


def level_channels(channels: Sequence[Channel], is_long: bool) -> list[Channel]:
    """The columns that hold levels: one, or one for each sensor. Empty if there is none."""
    candidates = [channel for channel in channels if channel.rank and channel.column.cells.count(Kind.NUMBER)]
    top = max((channel.rank for channel in candidates), default=0)
    best = [channel for channel in candidates if channel.rank == top]
    best = [channel for channel in best if not terms.STATISTIC.search(channel.words)] or best
    if top == 3 and len(best) > 1:
        best = [channel for channel in best if not terms.GAUGE_PRESSURE.search(channel.words)] or best
    if len(best) <= 1:
        return best
    if not is_long and not any(terms.PLACEHOLDER.search(words(channel.column.label)) for channel in best):
        if sensors := with_sensor_ids(best):
            return sensors
    best = [channel for channel in best if terms.COMPENSATED.search(channel.words) and not is_long] or best
    if len({UNIT_WORDS.sub("", channel.words).strip() for channel in best}) == 1:
        if len({channel.unit for channel in best}) == len(best):  # one level in several units
            return best[:1]
    names = [channel.column.name for channel in best]
    raise unclear(f"the level could be in any of {listed(names)}.", "column", names[0])


def with_sensor_ids(channels: Sequence[Channel]) -> list[Channel] | None:
    """Each column as a sensor, named by what sets its header apart; None if the headers name no sensors."""
    parts = [(channel.column.name, *channel.column.remarks) for channel in channels]
    common = set.intersection(*map(set, parts))
    for texts in ([own[0] for own in parts], [" ".join(part for part in own if part not in common) for own in parts]):
        ids = [_without_filler(text) for text in texts]
        if all(ids) and len(set(ids)) == len(ids):
            # A bare 1 or B would clash with the columns of other files.
            if any(len(name) == 1 or (name.isdigit() and len(name) < 3) for name in ids):
                ids = [re.sub(r"\s*[(\[].*?[)\]]|[ _]([cm]?m|ft)$", "", text) for text in texts]
            return [replace(channel, sensor_id=name) for channel, name in zip(channels, ids, strict=True)]
    return None


def _without_filler(name: str) -> str:
    def is_filler(token: str) -> bool:
        text = words(token)
        for pattern in (terms.LEVEL, terms.DOWNWARD, terms.DISTANCE, terms.PRESSURE, terms.MAYBE_LEVEL, UNIT_WORDS):
            text = pattern.sub("", text)
        for pattern in (terms.FILLER, terms.STATISTIC, terms.COMPENSATED, terms.ELEVATION):
            text = pattern.sub("", text)
        return not text.strip() and not re.fullmatch("[A-Z]", token)

    name = re.sub(r"[(\[](.*?)[)\]]", lambda found: "" if unit_in(found[0]) else f" {found[1]} ", name)
    tokens = re.findall(r"([\s_,;:|]*)([^\s_,;:|]+)", re.sub(r"(?<=[A-Za-z]{2})[.-](?=[A-Za-z])", "_", name))
    kept = [number for number, (_, token) in enumerate(tokens) if not is_filler(token)]
    return "".join(gap + token for gap, token in tokens[kept[0] : kept[-1] + 1]).strip(" _,;:|") if kept else ""
