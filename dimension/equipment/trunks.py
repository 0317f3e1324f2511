"""What a trunk group is made of, and the channels that it can buy."""

from dataclasses import dataclass, field

from dimension.plan.duplex import Duplex
from dimension.plan.values import Channels, Ports


@dataclass(frozen=True)
class Trunk:
    """The members that are `on_sale` to one trunk group, in rising order.

    Their `names` tell an E1 from 30 channels, which are equal as numbers.
    """

    on_sale: tuple[Channels, ...] = field(compare=False)
    call_rate: float
    names: tuple[str, ...]


def find_trunk(link: Duplex, call_rate: float | None, ports: Ports) -> Trunk | None:
    """What a link with this rate of a channel can buy; None if it has no such rate.

    Where no channels are on sale, it gets more members like those that it has.
    """
    if call_rate is None:
        return None
    on_sale = [port.for_calls(call_rate) for port in ports if isinstance(port, Channels)]
    if not on_sale:
        owned = (each for k in link.both for each in (k.on_order, k.capacity))
        on_sale = [find_member(next(c for c in owned if isinstance(c, Channels)), ports)]
    return Trunk(tuple(on_sale), call_rate, tuple(map(str, on_sale)))


def find_member(group: Channels, ports: Ports) -> Channels:
    """One member of a trunk group.

    A plain number of channels is taken to be made of the largest port on sale that divides it or,
    if no channels are on sale, of single ones.
    """
    if group.line or group.members > 1:
        return group.member_rate
    on_sale = [port for port in ports if isinstance(port, Channels)] or [Channels.of(1)]
    dividing = (port for port in reversed(on_sale) if group.size % port.size == 0)
    return next(dividing, group).for_calls(group.call_rate)
