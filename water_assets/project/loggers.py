"""`[sites.<site>.loggers]`: water-level logger files."""

import re
from datetime import timedelta, timezone, tzinfo
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, Field, field_validator

from water_assets.project.key_types import DateOrder, Decimal, Encoding, Lower, OneOrMore
from water_assets.project.section import ProjectPath, Section, zone_name


def parse_timezone(name: str) -> tzinfo:
    """A zone from its name, as `Asia/Manila`, or from a fixed offset, as `UTC+8`, `GMT-07:00` or `+0530`."""
    name = name.strip().replace("\u2212", "-")
    offset = re.fullmatch(r"(?:UTC|GMT)? ?([+-]) ?(0?\d|1[0-4])(?::?([0-5]\d)|(\.\d+))?", name, re.IGNORECASE)
    if offset:
        ahead = timedelta(hours=int(offset[2]) + float(offset[4] or 0), minutes=int(offset[3] or 0))
        return timezone(ahead if offset[1] == "+" else -ahead)
    return ZoneInfo(zone_name(name, ", or an offset such as UTC+8"))


def _known_timezone(name: str) -> str:
    parse_timezone(name)
    return name


class ReadingKeys(Section):
    """How to read logger files, for what they do not say themselves."""

    timezone: Annotated[str, AfterValidator(_known_timezone)] | None = None
    column: OneOrMore = ()
    time_column: str | None = None
    sensor_column: str | None = None
    unit: str | None = None
    positive: Annotated[Literal["up", "down"], Lower] | None = None
    date_order: DateOrder | None = None
    decimal: Decimal | None = None
    encoding: Encoding | None = None
    sheet: str | None = None
    barometer: ProjectPath | None = None
    vented: bool = False


class LoggerSettings(ReadingKeys):
    path: ProjectPath
    positions: ProjectPath | None = None
    crs: str | None = None
    files: dict[str, ReadingKeys] = {}  # noqa: RUF012 - pydantic copies defaults
    ignore: OneOrMore = ()
    outlier_window: int = Field(15, ge=3, le=1001)
    outlier_deviations: float = Field(2.0, gt=0)
    gap_minutes: float | None = Field(None, gt=0)
    stuck_hours: float = Field(48.0, gt=0)
    silent_hours: float = Field(24.0, gt=0)
    range_cm: tuple[float, float] = (-500.0, 500.0)

    @field_validator("outlier_window")
    @classmethod
    def _centred(cls, readings: int) -> int:
        if readings % 2 == 0:
            raise ValueError("a centred window needs an odd number of readings.")
        return readings

    @field_validator("range_cm")
    @classmethod
    def _ascending(cls, range_cm: tuple[float, float]) -> tuple[float, float]:
        if range_cm[0] >= range_cm[1]:
            raise ValueError("give [lowest, highest].")
        return range_cm
