"""`[sites.<site>.ancillary]`: terrain, land cover and long-term water."""

from water_assets.project.section import Section


class AncillarySettings(Section):
    pass
