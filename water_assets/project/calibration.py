"""`[sites.<site>.calibration]`: how ground truth is paired with pixels, and how methods are fitted and scored."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from water_assets.project.section import Section
from water_assets.science.accuracy.search import Goal, Objective
from water_assets.science.indices import INDICES, RADAR_BANDS
from water_assets.science.land_cover import Cover
from water_assets.science.methods.fitting import Fitter
from water_assets.science.methods.spec import MethodSpec

QUARTERS: dict[str, tuple[int, ...]] = {
    "Dec-Feb": (12, 1, 2),
    "Mar-May": (3, 4, 5),
    "Jun-Aug": (6, 7, 8),
    "Sep-Nov": (9, 10, 11),
}


def _known_index(name: str) -> str:
    if name.lower() not in INDICES:
        raise ValueError(f"{name!r} is not an index. Choose from {', '.join(INDICES)}.")
    return name.lower()


def _known_cover(name: str) -> str:
    if name.upper() not in Cover.__members__:
        raise ValueError(f"{name!r} is not a land cover. Choose from {', '.join(Cover.__members__).lower()}.")
    return name.lower()


_one_or_many = BeforeValidator(lambda value: [value] if isinstance(value, str) else value)
IndexName = Annotated[str, AfterValidator(_known_index)]
MethodName = Annotated[str, AfterValidator(lambda name: str(MethodSpec.parse(name)))]
Truth = Literal["loggers", "labels", "samples"]


class CalibrationSettings(Section):
    # Pairing
    dead_band_cm: float = Field(1.0, ge=0)
    water_above_cm: float = 0.0
    max_gap_minutes: float = Field(60.0, gt=0, le=525_600)
    label_gap_days: int = Field(0, ge=0, le=366)
    max_pixels: int = Field(300_000, ge=100)
    # Fitting
    fit_on: Annotated[tuple[Truth, ...], _one_or_many] = ()
    objective: Objective | None = None  # left out, each method has its published one
    false_alarm_rate: float = Field(0.02, ge=0, lt=1)
    search_steps: int = Field(500, ge=2, le=100_000)
    min_pairs: int = Field(20, ge=4)
    min_pairs_per_class: int = Field(5, ge=2)
    logistic_coefficients: Literal["fitted", "published"] = "fitted"
    open_index: IndexName = "ndwi"
    canopy_index: IndexName = "vawi_log"
    canopy_covers: tuple[Annotated[str, AfterValidator(_known_cover)], ...] = ("crops", "flooded_vegetation", "shrub")
    # Scoring
    methods: Annotated[tuple[MethodName, ...], _one_or_many] | None = None
    group_by: Literal["auto", "sensor", "region", "block", "date", "point"] = "auto"
    block_m: float | None = Field(None, gt=0)
    folds: int = Field(5, ge=2, le=100)
    resamples: int = Field(1000, ge=100, le=10_000)
    seasons: dict[str, tuple[Annotated[int, Field(ge=1, le=12)], ...]] = QUARTERS
    evi_bin_width: float = Field(0.1, ge=0.01, le=1)
    partial_auc_max_fpr: float = Field(0.02, gt=0, le=1)
    overlap_indices: tuple[IndexName, ...] = Field(("rwi", "mndwi", "ndwi"), max_length=6)
    vote_indices: tuple[IndexName, ...] = ("ndwi", "mndwi", "awei_sh", "awei_nsh", *RADAR_BANDS)
    probability_sample: bool = False

    @property
    def fitter(self) -> Fitter:
        return Fitter(
            Goal(self.objective or "balanced_accuracy", self.false_alarm_rate, self.search_steps),
            Goal(self.objective or "overall_accuracy", self.false_alarm_rate, self.search_steps),
            self.min_pairs,
            self.min_pairs_per_class,
            self.open_index,
            self.canopy_index,
            tuple(Cover[name.upper()] for name in self.canopy_covers),
        )

    @field_validator("seasons")
    @classmethod
    def _one_season_a_month(cls, seasons: dict[str, tuple[int, ...]]) -> dict[str, tuple[int, ...]]:
        months = [month for months in seasons.values() for month in months]
        if twice := sorted({month for month in months if months.count(month) > 1}):
            raise ValueError(f"month {twice[0]} is listed twice. Give each month to one season at most.")
        return seasons

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        if "false_alarm_rate" in self.model_fields_set and self.objective != "false_alarm_rate":
            raise ValueError('`false_alarm_rate` goes with objective = "false_alarm_rate".')
        return self
