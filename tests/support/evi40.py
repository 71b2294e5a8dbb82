"""The figures by which EVI40 is judged. The tests hold them to limits, and benchmarks/evi40.py prints them."""

import numpy as np
import pandas as pd
import rasterio
from pyproj import Transformer

from water_assets.science.classes import FLOOD, INUNDATION
from water_assets.science.evi40.episodes import find_episodes, find_seasons
from water_assets.science.evi40.isodata import fill_gaps, isodata, nearest_centre
from water_assets.science.evi40.looks import DOUBTFUL_WEIGHT, doubts
from water_assets.science.evi40.rice import cluster_traits, tally_seasons
from water_assets.science.evi40.smoothing import smooth


def by_pixel(cube):
    return cube.reshape(len(cube), -1).T


def recovered_episodes(land):
    """A row for each true episode that lies wholly inside a simulated series, with what was found."""
    evi, state, lag = map(by_pixel, land.observe())
    weights = np.where(state & 3, 0, np.where(doubts("modis_state", state.astype(np.int32)), DOUBTFUL_WEIGHT, 1))
    found = find_episodes(smooth(evi, land.days, weights, land.days + lag), land.days)
    return compare_episodes(land, found.classes, found.duration_days)


def compare_episodes(land, classes, duration_days):
    """`classes` and `duration_days` are pixels by dates."""
    rows = []
    for pixel, (row, col) in enumerate(np.ndindex(land.shape)):
        for first, last in land.episodes(row, col):
            if land.days[1] < first and last < land.days[-2]:
                during = np.flatnonzero((land.days >= first) & (land.days <= last))
                longest = during[np.argmax(np.nan_to_num(duration_days[pixel, during]))]
                years = np.array([first, last], "M8[D]").astype("M8[Y]")
                rows.append(
                    {
                        "true_days": last - first,
                        "found_days": float(duration_days[pixel, longest]),
                        "right_class": classes[pixel, longest] == (FLOOD if last - first > 40 else INUNDATION),
                        "across_new_year": years[0] != years[1],
                    }
                )
    return pd.DataFrame(rows).assign(error_days=lambda frame: frame.found_days - frame.true_days)


def _days_and_lags(dates, days_of_year):
    dates = pd.DatetimeIndex(dates)
    lags = (days_of_year - dates.day_of_year.to_numpy()) % (365 + dates.is_leap_year)
    return dates.to_numpy("M8[D]").astype(float), np.where(lags <= 31, lags, 0)


def cloud_dips(folder):
    """On MOD13A1 at ten flux sites: how much of each dip that the QA column marks as cloud the smoothing fills.

    A dip is a cloudy value at least 0.1 below the line between its two neighbours, both of which QA calls usable.
    """
    filled, residuals = {"with": [], "without": []}, []
    for _, site in pd.read_csv(folder / "flux_sites.csv").dropna(subset=["EVI"]).groupby("site"):
        days, lags = _days_and_lags(site.date, site.DayOfYear.to_numpy())
        evi, qa, seen = site.EVI.to_numpy() / 10_000, site.SummaryQA.to_numpy(int), days + lags
        usable = qa <= 1
        order = np.argsort(seen[usable])
        line = np.interp(seen, seen[usable][order], evi[usable][order])
        is_dip = (qa == 3) & np.roll(usable, 1) & np.roll(usable, -1) & (line - evi >= 0.1)
        for name, weights in (("with", np.array([1, DOUBTFUL_WEIGHT, 0, 0])[qa]), ("without", None)):
            smoothed = np.interp(seen, days, smooth(evi, days, weights, seen))
            filled[name] += ((smoothed - evi)[is_dip] / (line - evi)[is_dip]).tolist()
            residuals += (smoothed - evi)[qa == 0].tolist() if name == "with" else []
    figures = {"dips": len(filled["with"]), "median_miss_of_good_values": np.nanmedian(np.abs(residuals))}
    for name, shares in filled.items():
        figures[f"median_share_filled_{name}_qa"] = np.nanmedian(shares)
        figures[f"dips_half_filled_{name}_qa"] = np.mean(np.array(shares) > 0.5)
    return figures


def crop_separation(folder):
    """On MOD13Q1 in Mato Grosso: whether clusters of the whole six years tell single crops from double ones.

    Labels play no part in the clustering. A cluster is called single or double for each crop year in two ways: by
    the seasons that its centre shows, with no label at all; and by the labels of its other pixels.
    """
    folder = folder / "mato_grosso"
    with rasterio.open(folder / "evi.tif") as file, rasterio.open(folder / "doy.tif") as doy:
        evi = by_pixel(file.read(masked=True).filled(np.nan))
        days, lags = _days_and_lags((folder / "timeline").read_text().split(), by_pixel(doy.read()))
        samples = pd.read_csv(folder / "samples.csv")
        x, y = Transformer.from_crs("EPSG:4326", file.crs, always_xy=True).transform(
            samples.longitude, samples.latitude
        )
        samples["pixel"] = np.ravel_multi_index(rasterio.transform.rowcol(file.transform, x, y), file.shape)
    series = fill_gaps(smooth(evi, days, None, days + lags), days)
    centres = isodata(series)
    labels = nearest_centre(series, centres)
    traits = cluster_traits(tally_seasons(labels, find_seasons(series, days), len(centres)), np.ptp(days) / 365.25)

    crops = samples[samples.label != "Forest"].assign(cluster=lambda frame: labels[frame.pixel])
    is_double = (crops.label != "Cotton-fallow").to_numpy()
    seasons = find_seasons(centres, days)
    # The first crop's minimum, its start of season, falls in the dry months before the crop year opens in September.
    first, last = (crops[column].to_numpy("M8[D]").astype(float)[:, None] - 90 for column in ("from", "to"))
    counted = (
        (seasons.pixel == crops.cluster.to_numpy()[:, None]) & (seasons.start_day >= first) & (seasons.start_day < last)
    )
    mates = (crops.cluster.to_numpy()[:, None] == crops.cluster.to_numpy()) & (first == first.T)
    mates &= crops.pixel.to_numpy()[:, None] != crops.pixel.to_numpy()
    figures = {
        "clusters": len(centres),
        "rice_clusters": traits.is_rice.sum(),
        "single": np.sum(~is_double),
        "double": is_double.sum(),
    }
    for name, called in (
        ("centres", counted.sum(axis=1) >= 2),
        ("other_labels", 2 * (mates & is_double).sum(axis=1) >= mates.sum(axis=1)),
    ):
        figures[f"single_right_by_{name}"] = np.mean(~called[~is_double])
        figures[f"double_right_by_{name}"] = np.mean(called[is_double])
    return figures
