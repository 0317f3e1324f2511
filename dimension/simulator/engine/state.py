"""The state of one replication, as records that compiled code can change in place."""

from typing import NamedTuple

from dimension.simulator.engine.draws import Law, RandomStream
from queues.arguments import Floats

#: The index of no flow.
NONE = -1

#: In place of the index of a probe that has yet to arrive.
PENDING = -2


class Phase:
    """A burst or a lull: the factor on arrivals and the rate at which it ends; then the next's."""

    factor: float
    leaving: float
    next_factor: float
    next_leaving: float


class Callers:
    """The calls of one origin: direct arrivals, or subscribers."""

    present: int
    potential: int  # direct calls that would be present had none been refused
    waiting: int  # to redial


class CallClass:
    """A stream service: its rules, then its state."""

    holding: float
    rate: float
    reserve: float
    direct_rate: float  # Poisson arrivals, which try any primary group first
    primary_trunks: int
    passed_on: float  # the share of that group's overflow that comes to this link
    population: int
    idle_rate: float  # attempts of each idle subscriber
    redial: float
    redial_rate: float
    most_waiting: int  # redials beyond this many waiting are dropped, to bound the work

    stream: RandomStream
    choices: RandomStream
    phase: Phase
    direct: Callers
    subscribers: Callers
    primary_busy: int
    event_rate: float
    next_event: float


class FlowClass:
    """An elastic service: its rules, then its state."""

    arrival_rate: float  # as declared
    direct_rate: float  # Poisson arrivals of flows, or of groups
    idle_rate: float  # attempts of each idle subscriber
    more: float  # the chance that a group goes on after a message
    peak_rate: float
    top_rate: float  # the most that all its flows can take together
    min_rate: float
    reserve: float
    weight: float
    rank: float
    rejection: int
    retransmit: float
    retransmit_as: int
    at_once: bool
    ceiling: int  # arrivals beyond this many present are dropped, to bound memory
    sizes: Law
    resent_sizes: Law
    deadline: Law
    arrivals: RandomStream
    choices: RandomStream
    losses: RandomStream

    phase: Phase
    idle: int  # subscribers
    in_group: bool  # the next event is the arrival of one more of a group
    by_subscriber: bool  # whose the latest arrival is
    next_arrival: float  # or the end of a burst or lull
    present: int
    rate: float  # of each of its flows; under fb and srpt, of each of its leaders
    attained: float  # bits given to each of those since there was none
    heap: int  # those flows, by the `attained` at which each is done
    leaders: int  # fb and srpt: how many they are
    last: int  # fb and srpt: their partners, worst rank first
    edge: int  # fb: its cohort at the edge
    backlog: float  # messages: the bits that its queued messages are expected to send


class Flow:
    """A flow or message. Spare ones serve as partners, cohorts and stamps."""

    key: float  # heaps order by this, then by ticket
    ticket: int
    child: int
    sibling: int  # also links the free list, and a message's stamps
    before: int  # the parent of a first child, else the previous sibling
    service: int  # the one that it arrived as
    arrived: float  # on the busy clock
    bits: float
    by_subscriber: bool
    left: float  # messages: bits still to send
    excess: float  # messages: bits of those that its deadline is expected to cut
    sent_as: int
    place: int
    stamps: int
    partner: int  # its stand-in in a second heap, and the other way round
    members: int  # of a cohort: a heap by size
    count: int


class Transmitter:
    """The sender of messages: its rules, then its state."""

    preemptive: bool
    gated: bool  # a visit sends at most the messages found
    waits: bool  # it stays idle, not away, when it finds too few
    batches: bool
    needs: int  # messages that start a visit
    most_sent: float  # in a visit
    most_cleared: float  # the fall in the queue that ends a visit
    stay: float  # the chance of going on after a message
    vacation: Law
    choices: RandomStream
    boost: float
    boost_above: float
    boost_until: float

    mode: int
    current: int
    held: int
    timers: int
    away_for: float
    quota: float
    floor: float
    boosted: bool


class LinkState:
    """The link's rules, then its state."""

    capacity: float
    call_pool: float
    flow_pool: float
    integrated: bool
    lends: bool  # flows use what calls leave
    max_flows: float
    spell: Law
    uptime: Law
    kept: float  # of their capacity by flows, in an interruption
    up_share: float  # of the time, without one
    transmitter: Transmitter

    now: float
    busy: float  # seconds since there was no flow: short times keep their digits on this clock
    events: int
    next_outside: float  # the next call event, arrival or interruption
    source: int  # whose that is: calls, then flows, then interruptions
    interrupted: bool
    stopped: bool  # interrupted, with nothing kept
    next_switch: float
    taken: float  # by calls
    left: float  # for flows, but for interruptions
    spare: float  # the rate for flows, unless they are stopped
    present: int
    due: int  # what the discipline's next event is about
    queue: int  # the heap of those that wait
    edge_rate: float  # fb and srpt: the rate of each flow that gets what the leaders leave
    edge_rank: float
    edge_flows: int
    tickets: int
    free: int
    touched: int  # flows[touched:] have never been used
    in_use: int

    probing: bool  # this is a copy that carries a probe, and tallies nothing
    probe: int
    probe_from: int  # the service that it arrives as
    probe_as: int  # the service whose time is wanted
    probe_size: float
    probe_time: float  # negative until known
    probe_cut: bool
    probe_refused: bool


class Probe:
    """A series of test flows, one at a random time in each slot of `stride` ticks."""

    arrives_as: int
    measured_as: int
    sizes: Law
    row: int  # of its tally
    tick: float
    stream: RandomStream
    slot: int
    stride: int
    next_time: float
    launched: float
    cost: float  # in events


class Tally:
    """The measurements of one service, or of the probes of one: how times are binned, then sums."""

    histogram: int  # the one that takes its times, or NONE
    least: float  # the time of that histogram's first bin
    per_bit: int  # the tally that also takes each time over the flow's size, or NONE

    arrivals: float
    refused: float
    dropped: float
    samples: float  # completions, each counted once whatever its weight
    completed: float
    truncated: float
    abandoned: float
    seconds: float
    bits: float
    presence: float  # flows present, integrated over time
    supply: float  # the most that the service could have been sent
    boosted: float  # seconds


class World(NamedTuple):
    """One replication. `tallies` has rows for flows, then for calls, then for probes."""

    link: LinkState
    frame: list[LinkState]  # where `link` is kept, so that an assignment can copy it
    calls: list[CallClass]
    services: list[FlowClass]
    flows: list[Flow]
    probes: list[Probe]
    points: Floats  # of empirical distributions
    tallies: list[Tally]
    histograms: Floats  # [histogram, bin]
    extremes: Floats  # [histogram, bin, least or greatest time seen], shared by all replications
