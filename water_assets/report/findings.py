"""What the tables say about a site, in plain sentences."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from water_assets.report.leagues import League
from water_assets.report.site import Row, SiteResults, grouped
from water_assets.report.wording import area, count, day, days, listing, method, percent, period

MOSTLY_SEEN = 0.7
# Below this, maps are nearer to tossing a coin than to the truth.
DOUBTFUL_BALANCED_ACCURACY = 0.75


class Finding(NamedTuple):
    headline: str
    detail: str
    is_caution: bool = False


def findings(site: SiteResults, leagues: Sequence[League], logger_totals: Sequence[Row]) -> list[Finding]:
    found = [*_floods(site), *_latest(site), *_accuracy(site, leagues), *_failures(site)]
    if logger_totals and not site.sources:
        found.append(_loggers(logger_totals))
    nothing = Finding("There are no results yet", "No date of this site has been mapped, and nothing scored.", True)
    return found or [nothing]


def _floods(site: SiteResults) -> Iterator[Finding]:
    if not site.sources:
        return
    source, event = site.sources[0], site.largest_event
    rows = [row for row in site.areas[source.name] if row["flood_km2"] is not None and row["observed_km2"]]
    if event is None:
        if len(rows) > 1:
            seen = f"{count(len(rows), 'date')}, {period(rows[0]['date'], rows[-1]['date'])}"
            yield Finding("No flood event was found", f"The site was seen on {seen}. A flood between looks is missed.")
        return
    duration = days(event["duration_min_days"], None if event["ongoing"] else event["duration_max_days"])
    if event["ongoing"]:
        detail = f"It was first seen on {day(event['start_date'])}, has lasted {duration} and is not over."
    else:
        detail = f"It was seen {'on' if event['start_date'] == event['end_date'] else 'from'} "
        detail += f"{period(event['start_date'], event['end_date'])} and lasted {duration}."
    if event["provisional"]:
        detail += " It is provisional: later scenes may relabel it."
    if zones := site.flooded_zones:
        detail += f" It covered most ground in {zones[0]['zone']}: {percent(zones[0]['flooded_share'])} of that zone."
    total, peak = len(site.events[source.name]), area(event["peak_km2"])
    subject = "A flood" if total == 1 else f"The largest of {total} floods"
    size = f"has reached {peak} so far," if event["ongoing"] else f"peaked at {peak}"
    yield Finding(f"{subject} {size} on {day(event['peak_date'])}", detail)


def _latest(site: SiteResults) -> Iterator[Finding]:
    if not site.sources:
        return
    rows = site.areas[site.sources[0].name]
    seen = [row for row in rows if row["observed_km2"]]
    if not seen:
        yield Finding("The ground was never seen", f"Cloud or missing data hid it on {count(len(rows), 'date')}.", True)
        return
    row = next((row for row in reversed(seen) if row["seen_share"] >= MOSTLY_SEEN), seen[-1])
    look = "the latest look" if row is rows[-1] else "the latest good look"
    detail = f"At {look} that was {percent(row['water_km2'] / row['observed_km2'])} of the ground in view."
    if row["flood_km2"] is not None and len(seen) > 1:
        detail += f" Of it, {area(row['permanent_km2'])} is permanent water and {area(row['flood_km2'])} flood."
    if row["provisional_km2"]:
        detail += f" {area(row['provisional_km2'])} is provisional: too new to tell flood from irrigation."
    if len(seen) == 1:
        detail += " One date cannot tell a flood from permanent water."
    yield Finding(f"Water covered {area(row['water_km2'])} on {day(row['date'])}", detail)


def _accuracy(site: SiteResults, leagues: Sequence[League]) -> Iterator[Finding]:
    scored = [league for league in leagues if league.headline["balanced_accuracy"] is not None]
    if of_maps := [league.headline for league in scored if league.map_maker]:
        yield _map_accuracy(of_maps)
    elif site.sources:
        detail = "Checking them takes loggers or labels, on both water and land, that the satellites saw."
        yield Finding("The accuracy of these maps is unknown", detail, True)
    yield from (_best_on_samples(league.methods) for league in scored if league.truth == "samples")


def _map_accuracy(rows: Sequence[Row]) -> Finding:
    worst, best = (pick(rows, key=lambda row: row["balanced_accuracy"]) for pick in (min, max))
    span = " to ".join(dict.fromkeys(percent(row["balanced_accuracy"]) for row in (worst, best)))
    sentences = ["This is balanced accuracy, where 50% is chance."]
    sentences += [f"{source}: {', '.join(map(_score, own))}." for source, own in grouped(rows, "source").items()]
    if is_doubtful := round(worst["balanced_accuracy"], 2) < DOUBTFUL_BALANCED_ACCURACY:
        found = f"{percent(worst['producers_accuracy'])} of the water and {percent(worst['specificity'])} of the land"
        sentences.append(f"Take care: against {worst['truth']}, {worst['source']} gets {found} right.")
    return Finding(f"The maps score {span} against ground truth", " ".join(sentences), is_doubtful)


def _best_on_samples(methods: Sequence[Row]) -> Finding:
    best, score = methods[0], methods[0]["balanced_accuracy"]
    detail = f"Its balanced accuracy is {percent(score)} on {count(best['n'], 'sample')}, where 50% is chance."
    if ties := sum((row["balanced_accuracy_high"] or 0) >= score for row in methods[1:]):
        detail += f" That is within the interval of {count(ties, 'other method')}."
    return Finding(f"Of {count(len(methods), 'method')}, {method(best['method'])} does best on the samples", detail)


def _score(row: Row) -> str:
    return f"{percent(row['balanced_accuracy'])} against {row['truth']} ({count(row['n'], 'check')})"


def _failures(site: SiteResults) -> Iterator[Finding]:
    if site.failures:
        dates = listing([f"{day(when)} ({source})" for source, when, _ in site.failures])
        detail = f"Missing from these results: {dates}. The notes at the end say why."
        yield Finding(f"{count(len(site.failures), 'date')} could not be mapped", detail, True)


def _loggers(totals: Sequence[Row]) -> Finding:
    readings, outliers = (sum(row[column] for row in totals) for column in ("readings", "outliers"))
    when = period(min(row["first"] for row in totals), max(row["last"] for row in totals))
    headline = f"{count(len(totals), 'logger')} gave {count(readings, 'reading')}"
    return Finding(
        headline, f"They cover {when}. Outliers, which are left out, are {percent(outliers / readings)} of them."
    )
