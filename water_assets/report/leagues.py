"""How the methods compare: a league table, ROC curves and accuracy by EVI for each source and kind of truth."""

from dataclasses import dataclass
from typing import Any

from water_assets.report import wording
from water_assets.report.site import Row, SiteResults, grouped

BEST_SHOWN = 5
_ALWAYS_SHOWN = ("auto", "dynamic_world", "jrc")
_FEWEST_IN_AN_EVI_BIN = 10


@dataclass(frozen=True)
class League:
    source: str
    truth: str
    methods: list[Row]  # of `accuracy`, the best first
    roc: list[dict[str, Any]]
    evi: list[dict[str, Any]]

    @property
    def map_maker(self) -> Row | None:
        return next((row for row in self.methods if row["makes_maps"]), None)

    @property
    def headline(self) -> Row:
        return self.map_maker or self.methods[0]

    @property
    def has_more(self) -> bool:
        return not all(map(self.is_featured, self.methods))

    def is_featured(self, row: Row) -> bool:
        return bool(row["makes_maps"]) or row["method"] in _ALWAYS_SHOWN or row in self.methods[:BEST_SHOWN]


def leagues(site: SiteResults) -> list[League]:
    accuracy = """
        SELECT *, rank() OVER (PARTITION BY source, truth ORDER BY balanced_accuracy DESC NULLS LAST) AS rank
        FROM accuracy WHERE site = $site AND n > 0 ORDER BY source, truth, rank, makes_maps DESC, method"""
    roc = """
        SELECT source, truth, index_name, roc_auc,
            list([round(false_positive_rate, 3), round(true_positive_rate, 3)]
                ORDER BY false_positive_rate, true_positive_rate) AS points
        FROM roc_curves JOIN index_scores USING (site, source, truth, index_name)
        WHERE site = $site AND roc_auc IS NOT NULL GROUP BY ALL ORDER BY roc_auc DESC, index_name"""
    evi = """
        SELECT source, truth, method, round((evi_from + evi_to) / 2, 3) AS evi, round(balanced_accuracy, 3) AS score
        FROM accuracy_by_evi
        WHERE site = $site AND n >= $fewest AND isfinite(balanced_accuracy) AND isfinite(evi_from + evi_to)
        ORDER BY evi"""
    curves = grouped(site.rows(roc), "source", "truth")
    bins = grouped(site.rows(evi, fewest=_FEWEST_IN_AN_EVI_BIN), "source", "truth", "method")
    found = [
        League(source, truth, methods, [_roc(row) for row in curves.get((source, truth), [])], _by_evi(methods, bins))
        for (source, truth), methods in grouped(site.rows(accuracy), "source", "truth").items()
    ]
    # The page opens the first. Loggers are the hardest test, and only optical sources have EVI.
    return sorted(found, key=lambda league: (league.truth != "loggers", not league.evi))


def _roc(row: Row) -> dict[str, Any]:
    return {"label": f"{row['index_name']} ({row['roc_auc']:.3f})", "points": [[0, 0], *row["points"], [1, 1]]}


def _by_evi(methods: list[Row], bins: dict[Any, list[Row]]) -> list[dict[str, Any]]:
    """The method that makes the maps, the default and the rivals, and then the best."""
    chosen = sorted(methods, key=lambda row: (not row["makes_maps"], row["method"] not in _ALWAYS_SHOWN))
    series = [
        {"label": wording.method(row["method"]), "points": [[each["evi"], each["score"]] for each in found]}
        for row in chosen
        if (found := bins.get((row["source"], row["truth"], row["method"])))
    ]
    return series[: BEST_SHOWN - 1]
