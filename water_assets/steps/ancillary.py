"""The `ancillary` step: terrain, land cover and long-term water on a source's grid."""

from datetime import date
from pathlib import Path

from water_assets.steps.context import SourceContext


def ancillary_rasters(source: SourceContext, day: date | None = None) -> dict[str, Path]:
    record = source.record("ancillary")
    return {name: source.folder / "ancillary" / f"{name}.tif" for name in record.facts["layers"]} if record else {}


STEPS = ()
