"""One logger file, of any maker or none, as water levels in centimetres and UTC."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from water_assets.errors import UserError
from water_assets.project.loggers import ReadingKeys, parse_timezone
from water_assets.sources.loggers import makers, timing, values
from water_assets.sources.loggers import vocabulary as terms
from water_assets.sources.loggers.layout import Misaligned, find_sheets, names_time
from water_assets.sources.loggers.quantities import (
    Channel,
    Quantity,
    classify,
    file_context,
    level_channels,
    named_channels,
    with_sensor_ids,
)
from water_assets.sources.loggers.readings import Download, Series
from water_assets.sources.loggers.sensors import choose_sensor_columns, named_sensor_columns, sensor_codes
from water_assets.sources.loggers.values import Air, Centimetres
from water_assets.sources.tabular.documents import read_grids
from water_assets.sources.tabular.grid import Sheet
from water_assets.sources.tabular.shapes import Kind
from water_assets.sources.tabular.text import NotATable
from water_assets.sources.tabular.times import Stamps
from water_assets.sources.tabular.unclear import Question, Spelling, Unclear, as_option, explained, unclear
from water_assets.sources.tabular.words import key, listed


@dataclass(frozen=True)
class Request:
    """`keys` are given for this very file. `defaults` are a whole folder's, and yield to what a file says."""

    keys: ReadingKeys = ReadingKeys()  # noqa: RUF009 - frozen
    defaults: ReadingKeys = ReadingKeys()  # noqa: RUF009
    spell: Spelling = as_option
    air: Callable[[], Air] | None = None
    wants_air: bool = False  # the file is a barometer's

    @cached_property
    def settings(self) -> ReadingKeys:
        given = {name: getattr(self.keys, name) for name in self.keys.model_fields_set}
        return self.defaults.model_copy(update=given)


def read_download(path: Path, request: Request) -> Download:
    download = Download()
    with explained(path, request.spell):
        tables = [_Table(sheet, request, download) for sheet in _sheets(path, request.settings)]
        best = max(table.promise for table in tables)
        if not best:
            wanted = "an air pressure" if request.wants_air else "a water level"
            names = [channel.column.name for table in tables for channel in table.channels]
            remedy = f"If one is, give {request.spell('column', names[-1] if names else 'level')}."
            missing = f"no column is called {listed(request.keys.column)}" if request.keys.column else None
            error = UserError if missing or request.wants_air else NotATable
            raise error(f"{path}: {missing or f'no column holds {wanted}'}; there are {listed(names, 20)}. {remedy}")
        for table in tables:
            if table.promise == best:
                table.read(among_sheets=len({t.sheet.grid for t in tables if t.promise == best}) > 1)
            elif table.promise:
                download.warn(f"the table {table.sheet.grid.title!r} at line {table.sheet.lines[0]} was left out.")
    if not download.series:
        reasons = "; ".join(
            f"{reason} ({rows:,}, from line {line})" for reason, (rows, line) in download.dropped.items()
        )
        raise UserError(f"{path}: every row was dropped: {reasons}.")
    if len({series.sensor_id for series in download.series}) == 1:
        download.series = [replace(series, stands_alone=True) for series in download.series]
    guess = tables[0].sheet.grid.guessed_encoding
    if guess and not all((series.sensor_id or "").isascii() for series in download.series):
        download.warn(
            f"the file is not UTF-8, and its sensors' names were read as {guess}. Check them, or set `encoding`."
        )
    return download


def _sheets(path: Path, settings: ReadingKeys) -> list[Sheet]:
    grids = read_grids(path, settings.encoding)
    if settings.sheet and grids[0].title:
        titles = [grid.title for grid in grids]
        grids = [grid for grid in grids if key(grid.title) == key(settings.sheet)]
        if not grids:
            raise unclear(f"no sheet is called {settings.sheet!r}; there are {listed(titles)}.", "sheet", titles[0])
    try:
        sheets = [sheet for grid in grids for sheet in find_sheets(grid, settings.time_column)]
    except Misaligned as error:
        raise UserError(f"{path}: {error}") from None
    if not sheets:
        raise NotATable(f"{path}: no readings: no rows were found with a date, year included, and a number.")
    return sheets


class _Table:
    """One table of a file on its way into the download."""

    def __init__(self, sheet: Sheet, request: Request, download: Download) -> None:
        self.identity = makers.identity(sheet)
        self.sheet, self.request, self.download = makers.described(sheet), request, download
        self.settings = settings = request.settings
        self.times = timing.time_columns(self.sheet, settings.time_column)
        self.named_sensors = named_sensor_columns(self.sheet, settings.sensor_column)
        taken = {*self.named_sensors, *(column for time in self.times for column in time.used)}
        context = file_context(self.sheet)
        self.channels = [classify(column, context) for column in self.sheet.columns if column not in taken]
        self.asked = named_channels(self.channels, settings.column)
        self.channels = [_unless_time(channel) for channel in self.channels]
        self._questions: list[Question] = []
        self._stamps: dict[int, Stamps] = {}

    @property
    def promise(self) -> int:
        """3 if the table has the column asked for, 2 if one named for a level, 1 if it merely has numbers."""
        if self.asked or self.request.keys.column:
            return 3 if self.asked else 0
        ranks = [self._rank(channel) for channel in self.channels if channel.column.cells.count(Kind.NUMBER)]
        return min(2, max(ranks, default=0))

    def read(self, among_sheets: bool) -> None:
        """Add the table's series to the download, or raise all that is unclear in it at once."""
        if not self.times:
            cause = f"none of {listed(self.sheet.names)} holds dates, only a count or a time of day."
            raise unclear(cause, "time_column", self.sheet.names[0])
        sensor_columns = tuple(self.named_sensors[:1])
        with self._noting_questions():
            others = [channel.column for channel in self.channels]
            if not self.settings.sensor_column:
                sensor_columns = choose_sensor_columns(self.named_sensors, others, self._stamps_of(self.times[0]).local)
        names, codes = sensor_codes(sensor_columns, len(self.sheet))
        chosen: list[Channel] = []
        with self._noting_questions():
            chosen = self._choose(is_long=len(names) > 1)
        placed: dict[int, timing.Timing] = {}
        zone = parse_timezone(self.settings.timezone) if self.settings.timezone else None
        for time in [self._time_of(channel, chosen) for channel in chosen] or self.times[:1]:
            with self._noting_questions():
                if id(time) not in placed:
                    placed[id(time)] = timing.place_in_time(self.sheet, time, self._stamps_of(time), zone, codes)
                    self.download.describe(time_column=" + ".join(dict.fromkeys(c.name for c in time.used)))
        for channel in chosen:
            with self._noting_questions():
                when = placed.get(id(self._time_of(channel, chosen)))
                self._add(channel, when, names, codes, among_sheets)
        if self._questions:
            raise Unclear(*{question.setting: question for question in reversed(self._questions)}.values())

    @contextmanager
    def _noting_questions(self) -> Iterator[None]:
        try:
            yield
        except Unclear as error:
            self._questions += error.questions

    def _stamps_of(self, time: timing.TimeColumns) -> Stamps:
        if id(time) not in self._stamps:
            self._stamps[id(time)] = timing.read_stamps(self.sheet, time, self.settings.date_order)
        return self._stamps[id(time)]

    def _time_of(self, channel: Channel, chosen: Sequence[Channel]) -> timing.TimeColumns:
        """Loggers pasted side by side each have their own times, to the left of their levels."""
        place = self.sheet.columns.index

        def to_the_left(channel: Channel) -> timing.TimeColumns:
            left = [time for time in self.times if place(time.date) < place(channel.column)]
            return max(left, key=lambda time: place(time.date), default=self.times[0])

        everyone = chosen if not self.asked else [other for other in self.channels if other.rank == channel.rank]
        return to_the_left(channel) if len({id(to_the_left(other)) for other in everyone}) > 1 else self.times[0]

    def _rank(self, channel: Channel) -> int:
        if not self.request.wants_air:
            return channel.rank
        return {Quantity.AIR_PRESSURE: 8, Quantity.PRESSURE: 7}.get(channel.quantity, channel.rank)

    def _choose(self, is_long: bool) -> list[Channel]:
        channels = [replace(channel, rank=self._rank(channel)) for channel in self.channels]
        if not self.asked:
            chosen = level_channels(channels, is_long or self.request.wants_air)
            if not self.request.wants_air and (
                guessed := [c.column.name for c in chosen if c.quantity is Quantity.UNNAMED]
            ):
                self.download.warn(
                    f"no column is named as a level; {listed(guessed)} taken for one. `column` overrides that."
                )
        elif len(self.asked) > 1 and not is_long:
            chosen = with_sensor_ids(self.asked) or [replace(c, sensor_id=c.column.name) for c in self.asked]
        else:
            chosen = [self._as_one_of_many(self.asked[0], is_long)]
        return [self._with_unit(channel) for channel in chosen]

    def _as_one_of_many(self, asked: Channel, is_long: bool) -> Channel:
        """A column keeps the name that it would have as a sensor, had it not been picked out."""
        try:
            sensors = level_channels(self.channels, is_long)
        except Unclear:
            return asked
        return next((channel for channel in sensors if channel.column is asked.column), asked)

    def _with_unit(self, channel: Channel) -> Channel:
        name = self.request.keys.unit or (None if channel.unit else self.settings.unit)
        if name is None or (self.request.wants_air and channel.unit):
            return channel
        unit = values.parse_unit(name)
        if channel.unit and channel.unit.is_pressure and not unit.is_pressure:
            return channel  # no setting makes a length of a pressure
        if channel.unit not in (None, unit):
            self.download.warn(
                f"{channel.column.name!r} says {channel.unit.name}, but was read in {unit.name} as asked."
            )
        return replace(channel, unit=unit)

    def _add(
        self, channel: Channel, when: timing.Timing | None, names: list[str], codes: NDArray[np.integer], among: bool
    ) -> None:
        sheet, download = self.sheet, self.download
        read = values.read_values(sheet, channel, self.settings.decimal)
        quantity, cm = self._as_level(channel, read, when)
        if when is None:
            return
        download.warn(*when.notes)
        download.describe(
            time_zone=when.zone, level_column=channel.column.name, unit=read.unit, quantity=quantity.value
        )
        kinds = channel.column.cells.kinds
        faults = {
            "cells out of line with the header": sheet.shifted() | _cut_short(sheet, channel),
            "time skipped by daylight saving": when.skipped,
            "no level": kinds == Kind.EMPTY,
            "no readable time": np.isnat(when.utc),
            "fill value": read.is_fill,
            "level is not a number": np.isnan(read.cm),
            "no sensor named": codes == (names.index("") if "" in names and len(names) > 1 else -1),
            "no barometer reading near that time": np.isnan(cm),
        }
        kept = download.sift(sheet.lines, faults)
        aliases = (
            (channel.column.name,)
            if channel.sensor_id
            else (*filter(None, [self.identity.serial]), *self.identity.names)
        )
        whole = Series(None, aliases, channel.column.name, quantity, when.utc, cm, when.date_only, sheet.lines)
        rows = np.flatnonzero(kept)[np.argsort(codes[kept], kind="stable")]
        for own in np.split(rows, np.flatnonzero(np.diff(codes[rows])) + 1) if len(rows) else ():
            sensor_id = channel.sensor_id or names[codes[own[0]]] or (sheet.grid.title if among else None)
            download.series.append(
                replace(whole.take(own), sensor_id=sensor_id, aliases=aliases if len(names) == 1 else ())
            )

    def _as_level(
        self, channel: Channel, read: values.Values, when: timing.Timing | None
    ) -> tuple[Quantity, Centimetres]:
        name = channel.column.name
        if self.request.wants_air:
            return Quantity.AIR_PRESSURE, read.cm
        if channel.quantity is Quantity.AIR_PRESSURE:
            raise unclear(f"{name!r} is the pressure of the air, not a level.", "column", "level")
        if channel.quantity is Quantity.PRESSURE or read.is_pressure:
            return Quantity.PRESSURE, read.cm - self._air_above(channel, read.cm, when)
        if channel.quantity is Quantity.OTHER:
            self.download.warn(f"{name!r} is not named like a water level, and was read as one as asked.")
            channel = replace(channel, quantity=Quantity.UNNAMED)
        quantity, warning = values.direction(channel, read.cm, self.settings.positive)
        self.download.warn(*filter(None, [warning]))
        if quantity in (Quantity.DEPTH_BELOW, Quantity.DISTANCE):
            return quantity, -read.cm
        derived = any(other.quantity is Quantity.PRESSURE for other in self.channels)
        suspect = not derived and values.looks_uncompensated(channel, read.cm)
        if self.request.air and when and not derived:
            air = self.request.air().at(when.utc)
            # Some Leveloggers store 9.5 m less than they measure, and so do their Barologgers.
            reduced = np.median(self.request.air().pressure_cm) < values.LEAST_AIR_CM and self.request.keys.barometer
            if suspect or reduced:
                return Quantity.PRESSURE, read.cm - air
            if self.request.keys.barometer:
                self.download.warn(f"{name!r} looks compensated already, so the barometer was not used.")
        elif suspect:
            self.download.warn(
                f"{name!r} stays above {np.nanpercentile(read.cm, 2) / 100:.1f} m, so it looks uncompensated: it may "
                f"include the air's pressure. If so, give {self.request.spell('barometer', 'baro.csv')}."
            )
        return quantity, read.cm

    def _air_above(self, channel: Channel, cm: Centimetres, when: timing.Timing | None) -> Centimetres | float:
        name = channel.column.name
        if np.isnan(cm).all():
            return 0.0
        if np.nanmedian(cm) < values.LEAST_AIR_CM and not self.settings.vented:
            cause = (
                f"{name!r} is a pressure, not a level, and is too low to include the air's, so no barometer can help."
            )
            raise unclear(cause, "vented", "true")
        if self.settings.vented and (self.request.keys.vented or np.nanmedian(cm) < values.LEAST_AIR_CM):
            return 0.0
        if self.request.air:
            air = self.request.air()
            if np.median(air.pressure_cm) < values.LEAST_AIR_CM:
                raise unclear("the barometer file's values are too low for air pressure.", "barometer", "baro.csv")
            return air.at(when.utc) if when else 0.0
        own = [c for c in self.channels if c.quantity is Quantity.AIR_PRESSURE and c.column.cells.count(Kind.NUMBER)]
        if own and own[0].unit and not terms.GAUGE_PRESSURE.search(channel.words):
            self.download.warn(f"{name!r} was compensated with the file's own {own[0].column.name!r}.")
            return values.read_values(self.sheet, own[0], self.settings.decimal).cm
        raise unclear(f"{name!r} is an absolute pressure, not a level: it includes the air's.", "barometer", "baro.csv")


def _unless_time(channel: Channel) -> Channel:
    """A year, an hour or a second count of the time is no level."""
    parts = {key(name) for names in terms.TIME_PARTS.values() for name in names}
    is_time = channel.rank <= 1 and (names_time(channel.column.name) or key(channel.column.name) in parts)
    is_counter = channel.rank <= 1 and (not key(channel.column.name) or _counts_rows(channel))
    return replace(channel, rank=0) if is_time or is_counter or (channel.rank <= 2 and _wordy(channel)) else channel


def _wordy(channel: Channel) -> bool:
    return channel.column.cells.count(Kind.TEXT) > 4 * channel.column.cells.count(Kind.NUMBER)


def _counts_rows(channel: Channel) -> bool:
    start = [channel.column.cells[row] for row in range(min(5, len(channel.column.cells)))]
    return channel.column.name.startswith("column ") and start in (
        list("01234")[: len(start)],
        list("12345")[: len(start)],
    )


def _cut_short(sheet: Sheet, channel: Channel) -> NDArray[np.bool_]:
    """The last row, if the file breaks off in its level, as when a logger loses power: 12 may have been 12.5."""
    cut = np.zeros(len(sheet), bool)
    widths = sheet.grid.widths[sheet.rows[-2:]]
    if sheet.grid.ends_in_mid_line and sheet.rows[-1] == len(sheet.grid) - 1:
        cut[-1] = widths[0] > widths[-1] == sheet.columns.index(channel.column) + 1
    return cut
