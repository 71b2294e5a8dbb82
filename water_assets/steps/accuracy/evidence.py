"""The pairs of one kind of truth: how they are grouped for validation, and broken down for the tables."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from water_assets.project.calibration import CalibrationSettings
from water_assets.science.accuracy.groups import GroupBootstrap, Numbers, assign_folds, can_hold_out, spatial_blocks
from water_assets.science.blocks import Bools, Floats

# From the most to the least demanding. A later one serves only when an earlier one cannot be held out.
_GROUPINGS = {
    "loggers": ("sensor", "date"),
    "labels": ("region", "block", "point"),
    "samples": ("region", "block", "point"),
}
NO_PART = -1


def season_of(day: date | None, seasons: Mapping[str, tuple[int, ...]]) -> str | None:
    return next((name for name, months in seasons.items() if day and day.month in months), None)


@dataclass(frozen=True)
class Breakdown:
    """Each pair's part, or `NO_PART`, and the columns that name each part."""

    numbers: Numbers
    parts: pd.DataFrame

    @classmethod
    def by(cls, name: str, values: Any) -> "Breakdown":
        numbers, distinct = pd.factorize(values, sort=True)
        return cls(numbers, pd.DataFrame({name: distinct}))

    def __iter__(self) -> Iterator[tuple[dict[str, Any], Numbers]]:
        members = pd.Series(self.numbers).groupby(self.numbers).indices
        return ((part, members[number]) for number, part in enumerate(self.parts.to_dict("records")))


class Evidence:
    def __init__(self, truth: str, all_pairs: pd.DataFrame, settings: CalibrationSettings) -> None:
        self.truth, self.settings = truth, settings
        self.rows: Bools = (all_pairs["truth"] == truth).to_numpy()
        self.frame = all_pairs if self.rows.all() else all_pairs[self.rows]
        self.water: Bools = self.frame["water"].to_numpy(bool)
        self.grouped_by, self.groups = self._choose_groups()

    def values(self, layer: str) -> Floats:
        return self.frame[layer].to_numpy(float) if layer in self.frame else np.full(len(self.frame), np.nan)

    @cached_property
    def folds(self) -> Numbers:
        return assign_folds(self.groups, self.water, self.settings.folds)

    @cached_property
    def bootstrap(self) -> GroupBootstrap:
        return GroupBootstrap(self.groups, self.settings.resamples)

    @cached_property
    def seasons(self) -> pd.Series:
        dates = self.frame["date"]
        return dates.map({day: season_of(day, self.settings.seasons) for day in dates.dropna().unique()})

    @cached_property
    def breakdowns(self) -> dict[str, Breakdown]:
        width = self.settings.evi_bin_width
        # The outermost bins take in the wild values that EVI has over bright ground.
        bins = np.floor(np.clip(self.values("evi"), -1, 1 - width / 2) / width + 1e-6)
        evi = Breakdown.by("bin", bins)
        edges = {"evi_from": evi.parts["bin"] * width, "evi_to": (evi.parts["bin"] + 1) * width}
        return {
            "region": Breakdown.by("region", self.frame["region"]),
            "season": Breakdown.by("season", self.seasons),
            "date": Breakdown.by("date", self.frame["date"]),
            "evi": Breakdown(evi.numbers, pd.DataFrame(edges).round(6)),
        }

    def _choose_groups(self) -> tuple[str, Numbers]:
        for name in (self.settings.group_by, *_GROUPINGS[self.truth]):
            groups = self._groups(name)
            if groups is not None and can_hold_out(groups, self.water):
                return name, groups
        last = "sensor" if self.truth == "loggers" else "point"
        return last, self._numbered("pixel")

    def _groups(self, name: str) -> Numbers | None:
        if name == "block" and self.frame[["lon", "lat"]].notna().all(axis=None):
            return spatial_blocks(self.values("lon"), self.values("lat"), self.settings.block_m)
        if name in ("region", "date") and self.frame[name].notna().all():
            return self._numbered(name)
        # Sensors that share a pixel share its values too, so they are one group.
        return self._numbered("pixel") if name == "point" or (name, self.truth) == ("sensor", "loggers") else None

    def _numbered(self, column: str) -> Numbers:
        return pd.factorize(self.frame[column], sort=True)[0]
