"""`[sites.<site>.sources.<source>.grd]`: how Sentinel-1 GRD is calibrated and geocoded."""

from water_assets.project.section import Section


class GrdSettings(Section):
    pass
