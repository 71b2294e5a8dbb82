"""The `levels` step: logger files to water levels, with their outliers marked."""

from water_assets.store.tables import Table

LEVELS = Table(
    "levels", {"sensor_id": "text", "time_utc": "time", "level_cm": "float", "outlier": "bool", "date_only": "bool"}
)
SENSORS = Table("sensors", {"sensor_id": "text", "lon": "float", "lat": "float", "region": "text"})
STEPS = ()
