"""`[sites.<site>.calibration]`: how methods are fitted and scored."""

from water_assets.project.section import Section


class CalibrationSettings(Section):
    pass
