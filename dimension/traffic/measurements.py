"""The measured traffic of each link, direction and service, and the notes on it."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias, TypeVar

from dimension.errors import InputError
from dimension.notes import Note, join_notes, locate_fault
from dimension.plan.units import Kind
from dimension.traffic.coarse import Rows
from dimension.traffic.samples import Intervals, Samples, TooFewSamples
from queues.arguments import Floats

Direction: TypeAlias = Literal["", "in", "out"]
_Key = TypeVar("_Key", bound="TrafficKey")
_Found = TypeVar("_Found")

_MOST_FAULTS = 20


@dataclass(frozen=True)
class RecordSummary:
    """The holding times in seconds of calls, or the sizes in bytes of flows, and their starts."""

    amounts: Floats
    arrivals: Intervals


@dataclass(frozen=True)
class TrafficKey:
    """One service in one direction of a link. A one-way link has the direction ""."""

    link: str
    direction: Direction
    service: str

    @property
    def name(self) -> str:
        """The link and its direction."""
        return f"{self.link} {self.direction}".strip()


@dataclass(frozen=True)
class Traffic(TrafficKey):
    """The measured load of one service in one direction of a link.

    The samples are in b/s where `kind` is rate, in arrivals a second, or in erlangs. `capacity`
    is the port speed in b/s, if known, and `circuits` are those that carried the erlangs.
    `coverage` is the share of the source's intervals that have a sample. `records` is what call
    or flow records show besides their load. `coarse` has the rows that are too long to show the
    busy hour; where there are no others, the samples are the finest of these. `series` are the
    names that it has in its source, whose own word on the capacity is the `port_speed`.
    """

    kind: Kind
    samples: Samples
    capacity: float | None = None
    circuits: int | None = None
    coverage: float = 1.0
    records: RecordSummary | None = None
    remarks: tuple[Note, ...] = ()
    source: str = ""
    coarse: tuple[Rows, ...] = ()
    series: tuple[str, ...] = ()
    port_speed: float | None = None


@dataclass(frozen=True)
class Measurements:
    """All the traffic in some sources, the files that were read, and the notes on reading them."""

    traffic: Sequence[Traffic]
    notes: Sequence[str]
    files: Sequence[str] = ()


def apply_to_links(
    function: Callable[[_Key], _Found], keys: Iterable[_Key], source_of: Callable[[_Key], str]
) -> tuple[list[_Found], list[Note]]:
    """The function's result for each link, and a note on each that had too few samples for it.

    Raises InputError with the links for which it raised ValueError, or if all are left out.
    """
    found, faults, left_out = [], [], []
    for key in keys:
        subject = ": ".join(filter(None, (source_of(key), f"link '{key.name}'")))
        try:
            found.append(function(key))
        except TooFewSamples as error:
            cause, fix = error.args[0], join_notes("; ", ["", *error.args[1:]])
            text = "{subject} {cause}, and is left out{fix}"
            left_out.append(Note("left-out", text, key.link, subject=subject, cause=cause, fix=fix))
        except InputError:
            raise
        except ValueError as error:
            faults.append(locate_fault(subject, error))
    if faults or not found:
        raise InputError(*(faults or left_out)[:_MOST_FAULTS])
    return found, left_out


def group_remarks(traffic: Iterable[Traffic]) -> Iterator[Note]:
    """A note for each code of remark, which names the first link that has it."""
    codes: dict[str, dict[str, tuple[str, Note]]] = defaultdict(dict)
    for each in traffic:
        for remark in each.remarks:
            links = codes[remark.code]
            if each.link not in links:
                links[each.link] = each.name, remark
            elif links[each.link][1] == remark:  # it holds for both directions
                links[each.link] = each.link, remark
    for code, links in codes.items():
        link, (name, remark) = next(iter(links.items()))
        more = f" (also for {len(links) - 1} more link{'s' * (len(links) > 2)})" * (len(links) > 1)
        yield Note(code, "link '{name}': {remark}{more}", link, name=name, remark=remark, more=more)
