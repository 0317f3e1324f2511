"""What an answer rests on, in a few lines: the services, the settings and the model's accuracy."""

import math
from collections.abc import Iterable, Iterator, Mapping

from dimension.report.assumptions import TARGETS
from dimension.report.links import LinkRow
from dimension.report.listings import Listings
from dimension.report.words import counted, styled

_LONGEST = 200  # characters, of the services together
_USUAL = {
    "size_distribution": "exponential",
    "peak_rate": "the whole link",
    "policy": "mixed",
    "discipline": "ps",
    "usable": "100%",
    "variation": "0%",
    "failures": "none",
    "lead_time": "none",
    "targets": "on each link",
}
_SETTINGS = (
    *("variation", "risk", "max_utilisation", "policy", "discipline", "usable", "failures"),
    *("targets", "spare_members", "growth", "lead_time"),
)


def assumed_in_short(listings: Listings, longest: int = _LONGEST) -> str:
    """The services and the settings that matter most.

    Services that take more than `longest` characters give only their targets, or their number.
    With 0 they are left out.
    """
    services = listings.assumed.services
    forms = (
        [
            f"{name} " + ", ".join(filter(None, (_traffic(f), _targets(f))))
            for name, f in services.items()
        ],
        [f"{name} {_targets(fields) or 'with no target'}" for name, fields in services.items()],
    )
    short = (form for form in forms if len("; ".join(form)) <= longest or not form[1:])
    given = listings.assumed.of_the_plan
    settings = [
        f"{name.replace('_', ' ')} {given[name]}"
        for name in _SETTINGS
        if given.get(name, _USUAL.get(name)) != _USUAL.get(name)
    ]
    named = next(short, [counted(len(services), "service")]) if longest or not settings else []
    parts = [*named, ", ".join(settings)]
    return f"Assumed: {'; '.join(filter(None, parts)) or 'nothing'}."


def accuracy(rows: Iterable[LinkRow]) -> str:
    """How well the model was solved, which says nothing of how well it fits."""
    solved = [row for row in rows if row.method and row.answer.measures is not None]
    if not solved:
        return ""
    if all(row.method == "exact" for row in solved):
        return "The model is solved exactly, which is no promise about real traffic."
    # By how much a link misses is less certain, and less important, than that it does.
    telling = [row for row in solved if row.meets_targets or not row.sure] or solved
    error = max(row.error or 0.0 for row in telling)
    how = "simulated" if any(row.method == "simulated" for row in solved) else "solved"
    if any(row.converged is not None for row in solved):
        return "These are runs of the model, which are no promise about real traffic."
    if error == math.inf:
        return f"The model is {how}, with an error that could not be bounded."
    within = styled(max(error, 1e-4), "error")
    return f"The model is {how} to within {within}, which is no promise about real traffic."


def _traffic(fields: Mapping[str, str]) -> str:
    rest = {k: v for k, v in fields.items() if k not in TARGETS and v != _USUAL.get(k)}
    if rest.pop("kind") == "stream":
        words = f"{rest.pop('rate')} for {rest.pop('holding')}"
    else:
        words = rest.pop("size") + (f" at {rest.pop('peak_rate')}" if "peak_rate" in rest else "")
    return ", ".join([words, *(f"{name.replace('_', ' ')} {rest[name]}" for name in rest)])


def _targets(fields: Mapping[str, str]) -> str:
    return ", ".join(_each_target(fields))


def _each_target(fields: Mapping[str, str]) -> Iterator[str]:
    size = f" for {fields['at_size']}" if "at_size" in fields else ""
    if limit := fields.get("max_blocking"):
        yield f"up to {limit} refused"
    if limit := fields.get("max_sojourn"):
        yield f"{fields.get('percentile', '')} within {limit}{size}".lstrip()
    if limit := fields.get("min_throughput"):
        share = fields.get("throughput_percentile")
        yield f"{share} getting {limit}{size}" if share else f"getting {limit}"
