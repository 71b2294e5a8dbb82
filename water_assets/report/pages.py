"""The report's pages. Each holds its own styles, scripts and data, and asks the network for nothing."""

import base64
from collections.abc import Sequence
from functools import cache, cached_property, partial
from pathlib import Path
from urllib.parse import quote

from jinja2 import Environment, PackageLoader, StrictUndefined

from water_assets.report import viewer, wording
from water_assets.report.findings import findings
from water_assets.report.leagues import leagues
from water_assets.report.levels import loggers
from water_assets.report.site import SiteResults

# Pictures up to this size in all go into the page, which then fits an e-mail. More would make it slow to open.
MOST_EMBEDDED_BYTES = 10_000_000
_MEDIA_TYPES = {".png": "image/png", ".jpg": "image/jpeg"}


class SitePage:
    def __init__(self, site: SiteResults) -> None:
        self.site, self.leagues, self.loggers = site, leagues(site), loggers(site)
        self.findings = findings(site, self.leagues, self.loggers.totals)

    @cached_property
    def is_one_file(self) -> bool:
        layers = (paths for source in self.site.sources for paths in viewer.pictures_of(self.site, source).values())
        return sum(path.stat().st_size for paths in layers for path in paths if path) <= MOST_EMBEDDED_BYTES

    @property
    def coverage(self) -> str:
        """The period, the number of dates and the area; empty for a site with no maps."""
        rows = [row for source in self.site.sources for row in self.site.areas[source.name]]
        if not rows:
            return ""
        dates = sorted({row["date"] for row in rows})
        km2 = self.site.areas[self.site.sources[0].name][0]["total_km2"]
        return " · ".join([wording.period(dates[0], dates[-1]), wording.count(len(dates), "date"), wording.area(km2)])

    def html(self, folder: Path, has_siblings: bool = False) -> str:
        """The page as it is written in `folder`, which holds its pictures."""
        site, link = self.site, _embedded if self.is_one_file else partial(_relative, folder)
        sources = [viewer.source_data(site, source, link) for source in site.sources]
        data = {
            "simulated": site.simulated,
            "sources": sources,
            "openingDate": self._opening_date(),
            "colours": viewer.COLOURS,
            "legends": viewer.LEGENDS,
            "loggers": self.loggers.charts,
            "leagues": [{"roc": league.roc, "evi": league.evi} for league in self.leagues],
        }
        return _templates().get_template("site.html").render(page=self, site=site, data=data, has_siblings=has_siblings)

    def _opening_date(self) -> str | None:
        """The peak of the largest flood, or else the latest of the clearest dates."""
        if not self.site.sources:
            return None
        if event := self.site.largest_event:
            return str(event["peak_date"])
        rows = self.site.areas[self.site.sources[0].name]
        return str(max(rows, key=lambda row: (round(row["seen_share"], 1), row["date"]))["date"])


def index_html(pages: Sequence[SitePage]) -> str:
    """The page that leads to those of several sites, each in a folder of its name."""
    return _templates().get_template("index.html").render(pages=pages)


def _embedded(picture: Path | None) -> str | None:
    if picture is None:
        return None
    return f"data:{_MEDIA_TYPES[picture.suffix]};base64,{base64.b64encode(picture.read_bytes()).decode()}"


def _relative(folder: Path, picture: Path | None) -> str | None:
    return None if picture is None else quote(picture.relative_to(folder).as_posix())


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.globals["say"] = wording
    return environment
