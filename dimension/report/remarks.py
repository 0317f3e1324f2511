"""What is said beside the verdict: its limits, and what a table of links does not show."""

from collections.abc import Iterator

from dimension.report.advice import (
    short_anyway,
    state,
)
from dimension.report.listings import Listings
from dimension.report.words import (
    counted,
    listed,
    rule_name,
    sentences,
    some_of,
)


def caveat(listings: Listings) -> str:
    """The warning that links with no variation have no room for a busier day; or nothing."""
    study = listings.study
    loaded = [link for link in study.links if link.answer.link.load]
    bare = [link for link in loaded if not link.subject.varies]
    if study.question == "replay":  # whose days are real, whatever the plan says of them
        bare = [link for link in bare if not link.subject.sides]
    if not bare:
        return ""
    where = f" for {some_of(len(bare), len(study.links))}" if len(bare) < len(loaded) else ""
    room = "the capacity needed leaves no room"
    if study.question in ("check", "simulate", "forecast"):
        room = "this verdict leaves no room"
    if all(link.subject.ceiling for link in bare):
        room = "only max_utilisation leaves room"
    return (
        f"No variation is given{where}, so {room} for a busier day. "
        "Add --variation 30%, or measure it with 'dimension busy-hour'."
    )


def remarks(listings: Listings) -> Iterator[str]:
    """What a table of links does not show: the links left unchecked, and what failures do."""
    if names := [row.name for row in listings.links.rows if state(row) == "no capacity"]:
        yield f"Not checked, for lack of a capacity: {listed(names, 4)}."
    failures, clauses = listings.study.failures, []
    anyway = short_anyway(listings) if failures else set()
    harm = {f.name: hit for f in failures if (hit := [n for n in f.overloads if n not in anyway])}
    if harm:
        which = some_of(len(harm), len(failures), "failure", "overloads/overload")
        worst = max(harm, key=lambda name: len(harm[name]))
        example = f"losing {worst} overloads {listed(harm[worst], 2)}"
        clauses.append(f"{which} a link that is otherwise enough: {example}")
    ends = {each.name: (each.from_, each.to) for each in listings.study.plan.demands}
    # That a node takes its own demands with it is no fault of the network.
    cutting = sum(
        any(failure.name.removeprefix("node ") not in ends[name] for name in failure.cut_off)
        for failure in failures
    )
    if cutting:
        clauses.append(f"{some_of(cutting, len(failures), 'failure', 'cuts/cut')} off a demand")
    yield from filter(None, [sentences(clauses)])


def rule_remark(listings: Listings) -> str:
    """On how many links the rule of thumb would buy in vain, or too little; or nothing."""
    study = listings.study
    rows = [row for row in listings.links.rows if row.rule_meets_targets is not None]
    if not rows[1:]:
        return ""
    short = sum(not row.rule_meets_targets for row in rows)
    needless = sum(
        not row.alarming and (row.installed_utilisation or 0.0) > study.utilisation for row in rows
    )
    faults = [f"asks for too little on {counted(short, 'link')}"] if short else []
    faults += [f"would upgrade {counted(needless, 'link')} needlessly"] if needless else []
    return (
        f"The {rule_name(study.utilisation)} {listed(faults) or 'asks for enough on every link'}."
    )
