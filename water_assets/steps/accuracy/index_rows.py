"""The rows that say how well each index parts water from land, before any threshold is chosen."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from water_assets.science.accuracy.roc import Roc, found_at_no_fp, overlaps
from water_assets.science.blocks import Bools, Floats
from water_assets.science.indices import INDICES
from water_assets.steps.accuracy.evidence import NO_PART, Evidence
from water_assets.steps.accuracy.tables import Row

LAND_RANKS = {"1st": 1, "20th": 20, "50th": 50}
GRID_INDEX_BINS = 10


def index_score_rows(evidence: Evidence) -> Iterator[Row]:
    parts: list[tuple[Row, Any]] = [({"breakdown": "all"}, slice(None))]
    parts += [
        (part | {"breakdown": name}, at) for name in ("region", "season") for part, at in evidence.breakdowns[name]
    ]
    evi = evidence.values("evi")
    for name in _indices(evidence):
        values = evidence.values(name)
        common = {"index_name": name, "truth": evidence.truth, "in_vote": name in evidence.settings.vote_indices}
        for part, at in parts:
            if np.isfinite(values[at]).any():
                yield common | part | _figures(evidence, name, values[at], evidence.water[at], evi[at])


def _figures(evidence: Evidence, name: str, values: Floats, water: Bools, evi: Floats) -> Row:
    defined = np.isfinite(values)
    row: Row = {"n": int(defined.sum()), "n_water": int(water[defined].sum())}
    row |= {
        "evi_slope": _slope(evi, values),
        "evi_slope_water": _slope(evi[water], values[water]),
        "evi_slope_land": _slope(evi[~water], values[~water]),
    }
    if 0 < row["n_water"] < row["n"]:
        roc = Roc.of(water, _sign(name) * values)
        row |= {"roc_auc": roc.auc, "concordance": roc.concordance}
        row["partial_auc"] = roc.partial_auc(evidence.settings.partial_auc_max_fpr)
        row |= {f"miss_rate_at_{label}": roc.miss_rate(rank) for label, rank in LAND_RANKS.items()}
    return row


def _slope(x: Floats, y: Floats) -> float | None:
    both = np.isfinite(x) & np.isfinite(y)
    if both.sum() < 2 or np.ptp(x[both]) == 0:
        return None
    centred = x[both] - x[both].mean()
    return float(np.sum(centred * y[both]) / np.sum(centred**2))


def roc_rows(evidence: Evidence) -> Iterator[pd.DataFrame]:
    for name in _indices(evidence):
        values = evidence.values(name)
        if len(np.unique(evidence.water[np.isfinite(values)])) == 2:
            roc = Roc.of(evidence.water, _sign(name) * values)
            thresholds = np.where(np.isinf(roc.thresholds), np.nan, _sign(name) * roc.thresholds)
            curve = pd.DataFrame(
                {"threshold": thresholds, "false_positive_rate": roc.fpr, "true_positive_rate": roc.tpr}
            )
            yield curve.iloc[roc.outline()].assign(index_name=name, truth=evidence.truth)


def overlap_rows(evidence: Evidence) -> Iterator[Row]:
    names = [name for name in dict.fromkeys(evidence.settings.overlap_indices) if name in _indices(evidence)]
    scores = {name: _sign(name) * evidence.values(name) for name in names}
    parts: list[tuple[Row, Any]] = [({}, slice(None)), *evidence.breakdowns["region"]]
    for part, at in parts:
        water = evidence.water[at]
        if names and water.any() and not water.all():
            for among, counts in overlaps({name: found_at_no_fp(water, scores[name][at]) for name in names}).items():
                named = {"truth": evidence.truth, "indices": " + ".join(among), "index_count": len(among)}
                yield named | part | counts | {"n_water": int(water.sum())}


def grid_rows(evidence: Evidence) -> Iterator[pd.DataFrame]:
    """Counts on a grid of index against EVI. The outer bins take in each index's outermost hundredth."""
    evi = evidence.breakdowns["evi"]
    for name in _indices(evidence):
        values = evidence.values(name)
        rows = np.isfinite(values) & (evi.numbers != NO_PART)
        if rows.any():
            low, high = np.quantile(values[rows], (0.01, 0.99))
            edges = np.linspace(low, high, GRID_INDEX_BINS + 1)
            cells = evi.numbers[rows] * GRID_INDEX_BINS + np.searchsorted(edges[1:-1], values[rows], "right")
            edges[[0, -1]] = values[rows].min(), values[rows].max()
            n, n_water = np.bincount(cells), np.bincount(cells, evidence.water[rows]).astype(int)
            evi_bin, index_bin = np.divmod(np.flatnonzero(n), GRID_INDEX_BINS)
            columns = {"index_from": edges[index_bin], "index_to": edges[index_bin + 1], "n": n[n > 0]}
            yield evi.parts.iloc[evi_bin].assign(
                **columns, n_water=n_water[n > 0], index_name=name, truth=evidence.truth
            )


def _indices(evidence: Evidence) -> list[str]:
    return [name for name in INDICES if name in evidence.frame]


def _sign(index_name: str) -> int:
    return 1 if INDICES[index_name].water_is_high else -1
