"""The `calibration` step: the fit that makes a source's maps."""

from collections.abc import Collection

from water_assets.errors import UserError
from water_assets.science.methods.base import Method
from water_assets.science.methods.fitting import from_data
from water_assets.steps.context import SourceContext


def needs_fit(source: SourceContext) -> bool:
    return source.settings.spec.is_fitted


def fitted_layers(source: SourceContext, bands: Collection[str]) -> tuple[str, ...]:
    """The layers to store for the source's fitted method. They do not depend on the truth."""
    return source.site.settings.calibration.fitter.layers(source.settings.spec, bands)


def fit_stamp(source: SourceContext) -> object:
    """Changes only when the fit that makes the maps does."""
    record = source.record("calibration") if needs_fit(source) else None
    return record and record.facts["stamp"]


def fitted_method(source: SourceContext) -> Method:
    record = source.record("calibration")
    if record is None:
        raise UserError(f"sites.{source.site.name}.sources.{source.name}: {source.settings.method} is not fitted yet.")
    return from_data(record.facts["fit"])


STEPS = ()
