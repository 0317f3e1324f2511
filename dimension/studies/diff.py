"""How each link differs between results, from the figures in their JSON documents."""

import math
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any, TypeAlias

from dimension.notes import Note, count_rest

_Record: TypeAlias = Mapping[str, Any]

#: Each figure that is compared, and the key of its change.
CHANGES = {
    "load_bps": "load_change_bps",
    "needed_bps": "needed_change_bps",
    "installed_bps": "installed_change_bps",
    "reverse_needed_bps": "reverse_needed_change_bps",
    "reverse_installed_bps": "reverse_installed_change_bps",
    "runs_out": "runs_out_change_months",
    "price": "price_change",
    "monthly_price": "monthly_price_change",
    "spend": "spend_change",
}
#: The numbers that are taken from the entry of a link.
FIGURES = (
    *(key for key in CHANGES if key not in ("runs_out", "spend")),
    "installed_members",
    "channel_bps",
)
_LARGEST = 1e30
#: Capacities are found to about this share, so a smaller change is none.
_NOISE = 1e-4


@dataclass(frozen=True)
class Figures:
    """One link in one source; None where the source does not say.

    `price` is that of the port that it needs, and `spend` that of all its orders in the forecast.
    Where its directions differ in capacity, the load is that of the tighter `direction`. It has 0
    `members` if it is known to have no capacity. One that `has_run_out` did so in the first month
    of its forecast, or at any time before. A trunk has the bits a second of a channel.
    """

    load_bps: float | None = None
    needed_bps: float | None = None
    installed_bps: float | None = None
    runs_out: date | None = None
    price: float | None = None
    monthly_price: float | None = None
    spend: float | None = None
    reverse_needed_bps: float | None = None
    reverse_installed_bps: float | None = None
    members: float | None = None
    direction: str | None = None
    has_run_out: bool | None = None
    channel_bps: float | None = None

    def date_run_out(self, earlier: "Figures | None") -> date | None:
        """When it runs out. If it has already, that is no later than an `earlier` source said."""
        before = earlier.runs_out if earlier and self.has_run_out else None
        return min(filter(None, (self.runs_out, before)), default=None)


@dataclass(frozen=True)
class Snapshot:
    """The links of one source by name, and the files that it was read from.

    It `is_forecast` if a link with no date of running out is known to last, over the `horizon` of
    a first month and a number of years.
    """

    links: Mapping[str, Figures]
    is_forecast: bool
    currency: str | None = None
    files: tuple[Path, ...] = ()
    defects: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    horizon: tuple[str, int] | None = None


@dataclass(frozen=True)
class LinkChange:
    """One link in each source, None where it is absent, and how it differs from first to last.

    `status` is added, gone, changed or same. A link that is added or gone changes by all it has.
    """

    name: str
    status: str
    figures: tuple[Figures | None, ...]
    changes: Mapping[str, float | None]

    @property
    def call_rate(self) -> float | None:
        """The bits a second of a channel, if it is a trunk with the same calls in every source."""
        rates = {each.channel_bps for each in self.figures if each}
        return rates.pop() if len(rates) == 1 else None

    @property
    def is_sooner(self) -> bool:
        """Whether the link runs out earlier in the last source than in the first."""
        first, last = self.figures[0], self.figures[-1]
        if first is None or last is None or self.status == "same":
            return False
        return (last.runs_out or date.max) < (first.runs_out or date.max)


def take_snapshot(documents: Iterable[_Record]) -> Snapshot:
    """The figures in the JSON of some questions about one plan; the first to give each counts."""
    links: dict[str, dict[str, Any]] = defaultdict(dict)
    is_forecast, currency, horizon = False, None, None
    cut_short: dict[str, None] = {}
    for document in documents:
        settings = document.get("assumptions", {}).get("settings", {})
        currency, spend = settings.get("currency"), defaultdict[str, float](float)
        if "start" in settings:
            horizon = settings["start"], int(settings["years"])
        for order in document.get("orders", ()):
            spend[order["link"]] += order.get("price", 0.0) * order["funded"]
        own = {each["link"]: each["policy"] for each in document.get("policies", ())}
        entries = Counter(link["name"] for link in document["links"])
        for link in document["links"]:
            name, given = str(link["name"]), _read_figures(link)
            if entries[name] > 1 and link["policy"] != own.get(name):  # one of several policies
                given["needed_bps"] = None
            given |= {"spend": spend[name]} if "orders" in document else {}
            links[name] = {key: v for key, v in given.items() if v is not None} | links[name]
            is_forecast |= "runs_out" in link
            cut_short |= {name: None} if link.get("out_of_time") else {}
    figures = {}
    for name, given in links.items():
        composed = unicodedata.normalize("NFC", name)  # macOS may store an accent apart
        figures[name if composed in links else composed] = Figures(**given)
    notes = []
    if names := list(cut_short):
        text = (
            "solving '{link}'{more} was cut short by the time limit, so a change may be missing or "
            "false; solve it again with a longer {--time-limit}"
        )
        notes.append(Note("time-limit", text, names[0], more=count_rest(names)))
    return Snapshot(figures, is_forecast, currency, horizon=horizon, notes=tuple(notes))


def find_changes(snapshots: Sequence[Snapshot]) -> list[LinkChange]:
    """Every link, the largest change in capacity needed first, and then the largest in load."""
    names = dict.fromkeys(name for each in snapshots for name in each.links)
    dated = all(each.is_forecast for each in snapshots)
    found = [
        _compare_link(name, [each.links.get(name) for each in snapshots], dated) for name in names
    ]

    def size(link: LinkChange) -> tuple[bool, list[float]]:
        needed, load = link.changes["needed_bps"], link.changes["load_bps"]
        moves = (load if needed is None else needed, *link.changes.values())
        return link.status != "same", [abs(move or 0.0) for move in moves]

    return sorted(found, key=size, reverse=True)


def read_figure(value: Any) -> float | None:
    """A saved number, or None for an empty one. Raises ValueError if no report could hold it."""
    if value in (None, ""):
        return None
    with suppress(TypeError, ValueError, OverflowError):
        if 0 <= float(value) < _LARGEST:
            return float(value)
    raise ValueError(f"'{value}' is not a number of 0 or more; mend it, or save the report again")


def _read_figures(link: _Record) -> dict[str, Any]:
    """The fields of `Figures` in one entry."""
    found = {key: None if link.get(key) in (None, "") else float(link[key]) for key in FIGURES}
    members = found.pop("installed_members") or float(bool(found["installed_bps"]))
    return found | {
        "load_bps": float(link["load_bps"]),
        "members": members if "installed_bps" in link else None,
        "direction": link.get("direction") if found["reverse_installed_bps"] else None,
        "runs_out": date.fromisoformat(str(link["runs_out"])) if link.get("runs_out") else None,
        "has_run_out": link.get("meets_targets") is False if link.get("runs_out") else None,
    }


def _compare_link(name: str, figures: Sequence[Figures | None], dated: bool) -> LinkChange:
    """One link's change. If all sources are `dated`, not running out is a figure too."""
    first, last = figures[0], figures[-1]
    changes = {key: _subtract(first, last, key) for key in CHANGES}
    if first is None or last is None:
        status = "gone" if last is None else "added"
    else:
        moved = any(
            other is None
            or (dated and other.date_run_out(first) != first.runs_out)
            or len({first.members, other.members} - {None}) > 1
            or any(_subtract(first, other, key) for key in CHANGES)
            for other in figures
        )
        status = "changed" if moved else "same"
    return LinkChange(name, status, tuple(figures), changes)


def _subtract(first: Figures | None, last: Figures | None, key: str) -> float | None:
    """The change in one figure, in months for a date; None where it cannot be told."""
    if first and last and key == "load_bps" and first.direction != last.direction:
        return None  # the loads of two directions cannot be compared
    before, after = (_get_figure(each, key) for each in (first, last))
    if last and key == "runs_out":
        after = last.date_run_out(first)
    if isinstance(before, date) and isinstance(after, date):
        return 12 * (after.year - before.year) + after.month - before.month
    if key == "runs_out" or before is None or after is None:
        return None
    is_noise = math.isclose(before, after, rel_tol=_NOISE if "needed" in key else 1e-9)
    return 0.0 if is_noise else float(after - before)


def _get_figure(figures: Figures | None, key: str) -> Any:
    """One figure; 0 for a link that is absent, and for the capacity of one known to have none."""
    if figures is None or (key == "installed_bps" and figures.members == 0):
        return 0.0
    return getattr(figures, key)
