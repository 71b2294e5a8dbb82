"""The project-wide tables of `water.toml`: `[compute]`, `[schedule]` and `[alerts]`."""

import re

from pydantic import Field, SecretStr, field_validator

from water_assets.project.section import Section, Timezone
from water_assets.science.blocks import ALIGNMENT_PX


class ComputeSettings(Section):
    scheduler: str | None = Field(None, pattern=r"^(tcp|tls)://\S+$")
    threads: int | None = Field(None, ge=1, le=1024)
    block_px: int = Field(1024, ge=ALIGNMENT_PX, le=8192, multiple_of=ALIGNMENT_PX)


class ScheduleSettings(Section):
    cron: str = "0 3 * * *"
    sensor: bool = True
    sensor_interval_s: int = Field(15, ge=1)
    timezone: Timezone = "UTC"

    @field_validator("cron")
    @classmethod
    def _five_fields(cls, cron: str) -> str:
        if not re.fullmatch(r"@[a-z]+|([\w*,/#-]+\s+){4}[\w*,/#-]+", cron.strip()):
            raise ValueError(
                f"{cron!r} is not a cron line. Give minute, hour, day, month and weekday, as in '0 3 * * *'."
            )
        return cron.strip()


class AlertSettings(Section):
    webhook: SecretStr | None = None
    max_scene_age_days: int = Field(30, ge=1)
    max_threshold_jump_db: float = Field(4.0, gt=0)
    max_threshold_jump: float = Field(0.3, gt=0)
    max_water_share_jump: float = Field(0.5, gt=0, le=1)
    min_balanced_accuracy: float = Field(0.7, ge=0, le=1)
