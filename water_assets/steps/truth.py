"""The `labels` and `labelled_samples` steps."""

from water_assets.science.indices import OPTICAL_BANDS
from water_assets.store.tables import Table

_LABEL = {"water": "bool", "region": "text", "lon": "float", "lat": "float"}
LABELS = Table("labels", {"label_id": "text", **_LABEL, "wkt": "text", "stratum": "text", "stratum_km2": "float"})
LABELLED_SAMPLES = Table("labelled_samples", {"sample_id": "int", **_LABEL, **dict.fromkeys(OPTICAL_BANDS, "float")})
STEPS = ()


def label_rasters(site):
    return []
