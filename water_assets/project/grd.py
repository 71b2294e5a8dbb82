"""`[sites.<site>.sources.<source>.grd]`: how Sentinel-1 GRD is calibrated and geocoded."""

from typing import Literal

from pydantic import Field

from water_assets.project.section import ProjectPath, Section


class GrdSettings(Section):
    calibration: Literal["sigma0", "gamma0", "beta0"] = "sigma0"
    remove_thermal_noise: bool = True
    remove_border_noise: bool = True
    mask_shadow_and_layover: bool = True
    orbits: ProjectPath | None = None
    geoid: Literal["egm96", "none"] | ProjectPath = Field("egm96", union_mode="left_to_right")
