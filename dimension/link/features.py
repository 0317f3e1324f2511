"""The features of a link: the fields of its model that it uses, found by reading the model.

A solver lists the features that it supports and is never given a link with any other, so a new
field cannot be ignored. A feature is named by its path, such as ``max_flows``, ``flows.bursts`` or
``interruptions.kept``, and is present when the field differs from its default. A field that is a
choice is always present, with its value: ``discipline=ps``. Limits on measures are no features, as
they change no measure.
"""

from dataclasses import MISSING, fields, is_dataclass
from functools import cache, lru_cache
from typing import Any, Literal, TypeAlias, get_origin

from dimension.link.model import LinkModel
from queues.distributions import Distribution

Features: TypeAlias = frozenset[str]

_LIMITS = ("max_blocking", "max_sojourn", "min_throughput")


def parse_features(names: str) -> Features:
    """The features that are named in a text, parted by spaces."""
    return frozenset(names.split())


#: Poisson calls, and the ways in which they divide a link with flows.
CALLS = parse_features("calls calls.reserve policy=mixed policy=integrated stream_capacity")
#: Calls that arrive in other ways.
CALL_TRAFFIC = parse_features(
    "calls.bursts calls.peakedness calls.redials calls.subscribers calls.subscribers.share"
)
#: Poisson flows. Priority and rejection are idle without a discipline or deadline that uses them.
FLOWS = parse_features(
    "flows flows.peak_rate flows.percentile flows.at_size flows.weight flows.priority "
    "flows.rejection=wait flows.rejection=truncate flows.rejection=sojourn "
    "policy=mixed policy=integrated stream_capacity"
)
#: The limits on the flows admitted.
ADMISSION = parse_features("max_flows flows.min_rate flows.reserve")
#: Flows under processor sharing.
SHARING = FLOWS | ADMISSION | parse_features("discipline=ps")
#: Flows that are sent one at a time.
MESSAGES = FLOWS | parse_features("discipline=fifo discipline=priority discipline=preemptive")
#: Vacations, under each schedule.
SCHEDULES = parse_features("vacations vacations.limit vacations.probability") | {
    f"vacations.schedule={schedule}"
    for schedule in parse_features(
        "exhaustive single gated g-limited e-limited decrementing g-decrementing bernoulli batch "
        "n-policy"
    )
}


@lru_cache(maxsize=64)
def features(link: LinkModel) -> Features:
    """Every feature that the link uses.

    >>> sorted(features(LinkModel(max_flows=10)))
    ['discipline=ps', 'max_flows', 'policy=mixed']
    """
    return _find_features(link, "")


@lru_cache(maxsize=256)
def _find_features(part: Any, prefix: str) -> Features:
    """The features of a link or of a part of one, which links made from it share."""
    found = set()
    for name, default, is_choice in _list_fields(part.__class__):
        value = getattr(part, name)
        if is_choice:
            found.add(f"{prefix}{name}={value}")
        elif value is not default and value != default:
            if default is not MISSING:
                found.add(prefix + name)
            for inner in value if isinstance(value, tuple) else (value,):
                if _list_fields(inner.__class__):
                    found |= _find_features(inner, f"{prefix}{name}.")
    return frozenset(found)


@cache
def _list_fields(kind: Any) -> list[tuple[str, object, bool]]:
    """Each field's name, its default and whether it is a choice; none for a number or a law."""
    if issubclass(kind, Distribution) or not is_dataclass(kind):
        return []
    return [
        (field.name, field.default, get_origin(field.type) is Literal)
        for field in fields(kind)
        if field.name not in _LIMITS
    ]
