"""A source's keys for scenes that come from a STAC catalogue."""

from water_assets.project.section import Section


class StacKeys(Section):
    stac: str | None = None
