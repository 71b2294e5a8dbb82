"""`[sites.<site>.sources.<source>.evi40]`: flood against paddy inundation from the EVI series."""

from water_assets.project.section import Section


class Evi40Settings(Section):
    pass
