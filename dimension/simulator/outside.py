"""What a link does whatever its discipline: its clocks, and the capacity left for flows."""

from dimension.simulator.compiled import compiled, inlined
from dimension.simulator.draws import draw
from dimension.simulator.ledger import ROUNDING
from dimension.simulator.state import Link, World
from queues.arguments import Floats


@inlined
def find_next(world: World) -> None:
    """Note the time and the source of the next call event, arrival or interruption."""
    link, calls, services = world.link, world.calls, world.services
    soonest, source = link.next_switch, len(calls) + len(services)
    for index in range(len(calls)):
        if calls[index].next_event < soonest:
            soonest, source = calls[index].next_event, index
    for index in range(len(services)):
        if services[index].next_arrival < soonest:
            soonest, source = services[index].next_arrival, len(calls) + index
    link.next_outside, link.source = soonest, source


@compiled
def set_spare(link: Link) -> None:
    """Set the rate for flows, from what calls take and any interruption."""
    if link.lends:
        link.left = link.capacity - link.taken if link.taken * ROUNDING < link.capacity else 0.0
    link.stopped = link.interrupted and link.kept == 0
    link.spare = link.left * (link.kept if link.interrupted and link.kept else 1.0)


@compiled
def switch(link: Link, rows: Floats) -> None:
    """Begin or end an interruption."""
    link.interrupted = not link.interrupted
    link.next_switch = link.now + draw(link.spell if link.interrupted else link.uptime, rows)
    set_spare(link)


@inlined
def pass_time(world: World, seconds: float) -> None:
    """Move the clocks, and the sums over time."""
    link = world.link
    link.now += seconds
    link.busy += seconds
    if not link.probing:
        most = link.left * world.transmitter.boost
        for index in range(len(world.services)):
            service, tally = world.services[index], world.tallies[index]
            tally.presence += service.present * seconds
            # Interruptions count at their long-run share, which keeps chance out of overload.
            full, faded = min(most, service.top_rate), min(most * link.kept, service.top_rate)
            tally.supply += (faded + link.up_share * (full - faded)) * seconds
