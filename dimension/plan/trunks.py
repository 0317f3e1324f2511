"""Trunks: the links that are counted in channels, and the bits a second of each one's channel."""

from collections.abc import Iterator, Sequence
from itertools import chain

from dimension.plan.faults import Fault
from dimension.plan.fields import Elastic, Link, Stream
from dimension.plan.record import copy_unchecked
from dimension.plan.values import TIME_SLOT, Channels, Ports

#: No telephone codec takes more, with its packets' headers.
WIDEST_TELEPHONE_CALL = 128e3
_CAPACITIES = ("capacity", "reverse_capacity", "on_order")


def list_channel_fields(link: Link) -> list[str]:
    """The capacities of a link that are written in channels."""
    return [name for name in _CAPACITIES if isinstance(getattr(link, name), Channels)]


def has_channels(ports: Ports, links: Sequence[Link]) -> bool:
    """Whether channels are on sale, or any link has some."""
    capacities = (c for k in links for c in (k.capacity, k.reverse_capacity, k.on_order))
    return any(isinstance(each, Channels) for each in chain(ports, capacities))


class Trunks:
    """Tells trunks from other links, given the ports on sale and the plan's services.

    A link is a trunk if it has channels. One with no capacity is if only channels are on sale or,
    where rates are on sale too, if it carries nothing but telephone calls of one rate.
    """

    def __init__(self, ports: Ports, services: Sequence[Stream | Elastic]) -> None:
        self._sells_channels = any(isinstance(port, Channels) for port in ports)
        self._sells_rates = not all(isinstance(port, Channels) for port in ports)
        self._usual = next((s.rate for s in services if isinstance(s, Stream)), TIME_SLOT)

    def find_call_rate(self, link: Link, carried: Sequence[Stream | Elastic]) -> float | None:
        """The bits a second of a channel of a link with these services; None if it is no trunk."""
        is_written = bool(list_channel_fields(link))
        if not (is_written or (self._sells_channels and not (link.capacity or link.on_order))):
            return None
        if _describe_misfit(carried):
            return None
        rate = float(next((s.rate for s in carried if isinstance(s, Stream)), self._usual))
        is_telephony = bool(carried) and rate <= WIDEST_TELEPHONE_CALL
        return rate if is_written or is_telephony or not self._sells_rates else None

    def faults(self, link: Link, carried: Sequence[Stream | Elastic]) -> Iterator[Fault]:
        """The fault of a link that has channels, or could buy only channels, and is no trunk."""
        written = list_channel_fields(link)
        if not written and self._sells_rates:
            return
        rates = [name for name in _CAPACITIES if getattr(link, name) and name not in written]
        misfit = _describe_misfit(carried)
        if written and misfit:
            text = f"is in channels, but the link carries {misfit}; write it as a rate, like "
            text += "'2.048 Mb/s', or give each kind of call a link of its own"
            yield Fault(written[0], text, ("channels", "rate", "kind"))
        elif written and rates:
            text = f"is a rate, and its {written[0]} is in channels; write both the same way"
            yield Fault(rates[0], text, ("channels",))
        elif misfit:
            text = f"carries {misfit}, and every port on sale is in channels; add a rate to ports, "
            yield Fault("", text + "like '100 Mb/s'", ("ports", "rate", "kind"))
        elif rates:
            text = "is a rate, and every port on sale is in channels; write it like '30 channels', "
            yield Fault(rates[0], text + "or add a rate to ports", ("ports",))


def fit_channels(link: Link, call_rate: float) -> Link:
    """The link with channels that each hold a call of this rate."""
    fields = {name: getattr(link, name).for_calls(call_rate) for name in list_channel_fields(link)}
    return copy_unchecked(link, **fields) if fields else link


def _describe_misfit(carried: Sequence[Stream | Elastic]) -> str | None:
    """What a link carries that channels cannot count, if anything."""
    if flows := [each.name for each in carried if isinstance(each, Elastic)]:
        return f"transfers ({', '.join(flows)})"
    rates = {each.rate: each.name for each in carried if isinstance(each, Stream)}
    named = (f"{name} at {rate}" for rate, name in rates.items())
    return f"calls of several rates ({', '.join(named)})" if len(rates) > 1 else None
