"""`[sites.<site>.flood]`: how water through time becomes flood."""

from water_assets.project.section import Section


class FloodSettings(Section):
    pass
