"""The blocking of any streams of calls in one pool, by the best model that is quick."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from queues.arguments import Floats, as_count, require_nonnegative
from queues.deadline import check_deadline
from queues.integers import SLACK, fitting
from queues.loss.erlang import elementwise
from queues.loss.multirate import ATOMS
from queues.loss.occupancy import Occupancy
from queues.loss.overflow import overflow_blocking
from queues.loss.poisson import Population
from queues.loss.streams import CallStream, Solution, end_alike, origins

#: Multiply-adds up to which the full chain is solved unasked, for one stream and for several.
WORK_FOR_ONE, WORK_FOR_SEVERAL = 6e8, 2e8
#: Occupancies on the coarser of two grids, for calls of one rate and of several.
_POINTS_FOR_ONE, _POINTS_FOR_SEVERAL = 3000, 256
#: A burst that adds less than this share of the occupancy's deviation is too brief for the grid.
#: The second applies where more than three streams burst, as each doubles the chain.
_BRIEF, _BRIEF_AMONG_MANY = 1 / 12, 1 / 4


@dataclass(frozen=True)
class Doubts:
    """What makes a result approximate. Gaps are between logarithms of a stream's blocking.

    `grid` is the gap between two grids, and `adjustment` the gap to leaving out the calls that are
    missing or waiting to redial. `mixed` says that the mix of calls was approximated, `fitted` that
    overflow was taken as bursts, and `smoothed` that overflow or bursts were taken as Pascal's.
    """

    grid: tuple[float, ...]
    adjustment: tuple[float, ...]
    mixed: bool = False
    fitted: bool = False
    smoothed: bool = False


@dataclass(frozen=True)
class StreamLoss:
    """The result of `stream_loss`.

    Attributes
    ----------
    blocking : tuple of float
        For each stream, the share of its first attempts that is refused.
    carried : tuple of float
        The mean number of its calls present.
    model : str
        The method, in a few words.
    doubts : Doubts or None
        None if the result is exact.
    overloaded : tuple of int
        The streams whose redials pile up without end. All blocking is then given as 1.
    occupancy : callable
        Returns the values that the capacity held takes, and their probabilities.
    """

    blocking: tuple[float, ...]
    carried: tuple[float, ...]
    model: str
    occupancy: Callable[[], tuple[Floats, Floats]] = field(repr=False, compare=False)
    doubts: Doubts | None = None
    overloaded: tuple[int, ...] = ()


def stream_loss(
    streams: Sequence[CallStream], capacity: float, *, most_work: float | None = None
) -> StreamLoss:
    """The blocking of calls that come from few sources, in bursts or as overflow, or that redial.

    Parameters
    ----------
    streams : sequence of CallStream
        The services that share the capacity, of any rates and in any mix.
    capacity : float
        In the unit of their rates.
    most_work : float, optional
        The multiply-adds that the full Markov chain may take. By default, under half a second's.

    Returns
    -------
    StreamLoss
        Exact for sources and Poisson calls alone (the product form), for one stream of overflow
        (Wilkinson), and where the full chain is solved. Otherwise it is from the chain of the
        occupancy and the bursts, whose cost does not grow with the load.

    Raises
    ------
    ValueError
        If the capacity is negative or not finite.
    ArithmeticError
        If an iteration does not converge.

    Examples
    --------
    >>> viewers = CallStream(14, rate=5, sources=20)
    >>> voice = CallStream(20, rate=0.5, holding=180, redial=0.8, redial_after=30)
    >>> [round(b, 3) for b in stream_loss([viewers, CallStream(20, 0.5)], 100).blocking]
    [0.022, 0.003]
    >>> round(stream_loss([voice], 11.5).blocking[0], 4)
    0.1538
    """
    require_nonnegative(capacity=capacity)
    admitted = [k for k, s in enumerate(streams) if fitting(capacity, s.rate + s.reserve)]
    if not admitted:
        return _refuse_all([0.0] * len(streams), 0.0, ())
    found = _solve(tuple(streams[k] for k in admitted), capacity, most_work)

    def for_all(values: tuple[float, ...], otherwise: float) -> tuple[float, ...]:
        known = dict(zip(admitted, values, strict=True))
        return tuple(float(known.get(k, otherwise)) for k in range(len(streams)))

    doubts = found.doubts
    return replace(
        found,
        blocking=for_all(found.blocking, 1.0),
        carried=for_all(found.carried, 0.0),
        doubts=doubts
        and replace(doubts, grid=for_all(doubts.grid, 0), adjustment=for_all(doubts.adjustment, 0)),
        overloaded=tuple(admitted[k] for k in found.overloaded),
    )


@elementwise(float)
def bursty_blocking(
    circuits: float, erlangs: float, burst: float, burst_share: float, burst_duration: float
) -> float:
    """The share of calls refused, where they come in bursts (a Markov-modulated Poisson process).

    Parameters
    ----------
    circuits : int or array_like
        Whole numbers, from 0.
    erlangs : float or array_like
        The mean offered load. Holding times are exponential.
    burst, burst_share : float or array_like
        Calls come at `burst` times their mean rate for that share of the time.
    burst_duration : float or array_like
        The mean of the exponential bursts, in mean holding times.

    Returns
    -------
    float or ndarray
        The share of attempts refused, from the chain of the calls and the bursts (`stream_loss`).

    Raises
    ------
    ValueError
        If an argument is out of range, or `burst * burst_share` is above 1.

    Examples
    --------
    >>> round(bursty_blocking(30, 20, burst=2.5, burst_share=0.1, burst_duration=300 / 180), 6)
    0.086947
    """
    stream = CallStream(
        erlangs, burst=burst, burst_share=burst_share, burst_duration=burst_duration
    )
    return stream_loss([stream], as_count("circuits", circuits)).blocking[0]


@elementwise(float)
def redial_blocking(circuits: float, erlangs: float, redial: float, redial_after: float) -> float:
    """The share of first attempts refused, where callers try again (a retrial queue).

    Parameters
    ----------
    circuits : int or array_like
        Whole numbers, from 0.
    erlangs : float or array_like
        The load of the first attempts, which are Poisson. Holding times are exponential.
    redial : float or array_like
        The chance that a refused attempt is repeated, each time.
    redial_after : float or array_like
        The mean of the exponential wait, in mean holding times.

    Returns
    -------
    float or ndarray
        From the chain of the calls and the waiting callers; on large groups, by the approximation
        of Fredericks and Reisner (1979). `stream_loss` says which.

    Raises
    ------
    ValueError
        If an argument is out of range, or `redial` is 1 and the load is more than can be carried.

    Examples
    --------
    >>> round(redial_blocking(23, 20, redial=0.8, redial_after=30 / 180), 6)
    0.153797
    """
    stream = CallStream(erlangs, redial=redial, redial_after=redial_after)
    found = stream_loss([stream], as_count("circuits", circuits))
    if found.overloaded:
        raise ValueError(
            f"with a redial of 1, {erlangs:g} erlangs on {circuits:g} circuits pile up without "
            "end; lower redial, or add circuits"
        )
    return found.blocking[0]


def _solve(streams: tuple[CallStream, ...], capacity: float, most_work: float | None) -> StreamLoss:
    first, free = streams[0], capacity * (1 + SLACK) - streams[0].reserve
    if endless := _find_overload(streams, capacity):
        return endless
    if all(
        s.burst == s.peakedness == 1 and not s.redial and s.reserve == first.reserve
        for s in streams
    ):
        return _by_product_form(streams, free)
    if len(streams) == 1 and first.peakedness > 1 and not first.redial:
        share = overflow_blocking(fitting(free, first.rate), first.erlangs, first.peakedness)
        return StreamLoss(
            (share,),
            (first.erlangs * (1 - share),),
            "Wilkinson's equivalent group",
            lambda: _by_chain(streams, capacity, most_work).occupancy(),
        )
    return _by_chain(streams, capacity, most_work)


def _find_overload(streams: tuple[CallStream, ...], capacity: float) -> StreamLoss | None:
    """The result where callers who never give up bring more than the link can carry."""
    keen = [k for k, stream in enumerate(streams) if stream.redial == 1 and stream.direct_erlangs]
    for least in sorted({streams[k].rate for k in keen}):
        wide = tuple(k for k in keen if streams[k].rate >= least)
        room = capacity * (1 + SLACK) - min(streams[k].reserve for k in wide)
        calls, most = sum(streams[k].direct_erlangs for k in wide), fitting(room, least)
        load = sum(streams[k].direct_erlangs * streams[k].rate for k in wide)
        if (share := min(most / calls, room / load)) <= 1 + 1e-9:
            carried = [s.direct_erlangs * share * (k in wide) for k, s in enumerate(streams)]
            return _refuse_all(carried, min(load * share, capacity), wide)
    return None


def _refuse_all(carried: list[float], held: float, overloaded: tuple[int, ...]) -> StreamLoss:
    model = "Redials" if overloaded else "No room for a call"
    always = np.array([held]), np.ones(1)
    return StreamLoss(
        (1.0,) * len(carried), tuple(carried), model, lambda: always, None, overloaded
    )


def _by_product_form(streams: tuple[CallStream, ...], capacity: float) -> StreamLoss:
    """The result for finite populations beside Poisson calls.

    The counts are independent binomial and Poisson variables, given that they fit. A source that
    makes an attempt sees the link as it would be with one source fewer (Engset; Cohen, 1957).
    """
    rates = sorted({stream.rate for stream in streams})
    erlangs = [sum(s.direct_erlangs for s in streams if s.rate == rate) for rate in rates]

    def occupancy(atoms: int, one_fewer: int | None = None) -> Occupancy:
        check_deadline()
        populations = [
            Population(stream.rate, int(stream.sources) - (k == one_fewer), stream.idle_erlangs)
            for k, stream in enumerate(streams)
            if stream.idle_erlangs
        ]
        return Occupancy(erlangs, rates, capacity, atoms, populations)

    def solve(atoms: int) -> tuple[Floats, Floats, float]:
        """Each stream's blocking and carried erlangs, and the step of any grid they rest on."""
        everyone = occupancy(atoms)
        attempts = np.array([stream.direct_erlangs for stream in streams], dtype=float)
        refused = attempts * everyone.blocking([stream.rate for stream in streams], capacity)
        for k, stream in enumerate(streams):
            if odds := stream.idle_erlangs:
                (share,) = occupancy(atoms, k).blocking([stream.rate], capacity)
                own = stream.sources * odds / (1 + odds * (1 - share))
                attempts[k] += own
                refused[k] += own * share
        return refused / attempts, attempts - refused, everyone.spread

    blocking, carried, spread = solve(ATOMS)
    return StreamLoss(
        tuple(blocking),
        tuple(carried),
        "Engset" if len(rates) == 1 else "Multi-rate Engset loss",
        lambda: occupancy(ATOMS).distribution(capacity),
        Doubts(_gaps(blocking, solve(ATOMS // 3)[0]), (0.0,) * len(streams)) if spread else None,
    )


def _by_chain(streams: tuple[CallStream, ...], capacity: float, work: float | None) -> StreamLoss:
    """The result of the full chain if that takes at most this `work`; else of the projection."""
    # These load scipy.sparse, which the closed forms do not need.
    from queues.loss.projection import projected_chain
    from queues.loss.stream_chain import full_chain

    bursty, none = _with_bursts_for_overflow(streams, capacity), (0.0,) * len(streams)
    simpler = _without_brief_bursts(bursty)
    mixed = not end_alike(origins(bursty))
    # If the occupancy and the bursts are all the state, their chain is the full one.
    complete = not mixed and not any(stream.redial for stream in streams)
    one_rate = len({stream.rate for stream in streams}) == 1
    points = _POINTS_FOR_ONE if one_rate and not mixed else _POINTS_FOR_SEVERAL
    if complete and work:
        simpler, points = bursty, max(points, int(work / 2e4))
    if work is None:
        work = WORK_FOR_ONE if len(streams) == 1 else WORK_FOR_SEVERAL
    if not complete and (whole := full_chain(bursty, capacity, work)):
        doubts = Doubts(none, none, fitted=True) if bursty != streams else None
        return _summarise_chain(whole, whole.blocking, "Full chain of calls", doubts)
    fine = rough = projected_chain(simpler, capacity, points)
    if not rough.whole:
        fine = projected_chain(simpler, capacity, 2 * points, rough)
    # Richardson's extrapolation: the error of the grid is in proportion to its step.
    change = np.clip((fine.blocking + 1e-30) / (rough.blocking + 1e-30), 0.5, 2.0)
    doubts = Doubts(
        _gaps(fine.blocking, rough.blocking),
        _gaps(rough.blocking, rough.unadjusted),
        mixed=mixed,
        fitted=bursty != streams,
        smoothed=simpler != bursty,
    )
    if rough.whole and complete and simpler == streams:
        return _summarise_chain(fine, fine.blocking, "Full chain of calls", None)
    return _summarise_chain(
        fine, np.minimum(fine.blocking * change, 1), "Chain of the occupancy", doubts
    )


def _summarise_chain(
    found: Solution, blocking: Floats, model: str, doubts: Doubts | None
) -> StreamLoss:
    def occupancy() -> tuple[Floats, Floats]:
        scale = max(float(found.values.max()), 1e-300)
        _, firsts, index = np.unique((found.values / scale).round(11), True, True)
        weights = np.bincount(index, found.weights)
        held = weights > 1e-14
        return found.values[firsts][held], weights[held] / weights[held].sum()

    return StreamLoss(tuple(blocking), tuple(found.carried), model, occupancy, doubts)


def _gaps(one: Floats, other: Floats) -> tuple[float, ...]:
    return tuple(np.abs(np.log((one + 1e-12) / (other + 1e-12))).tolist())


def _with_bursts_for_overflow(
    streams: tuple[CallStream, ...], capacity: float
) -> tuple[CallStream, ...]:
    """Each is fitted for its share of the spare capacity, which is its share of the variance."""
    variances = [stream.variance for stream in streams]
    spare = (capacity - sum(s.erlangs * s.rate for s in streams)) / sum(variances)
    return tuple(s.as_bursts(spare * v / s.rate) for s, v in zip(streams, variances, strict=True))


def _without_brief_bursts(streams: tuple[CallStream, ...]) -> tuple[CallStream, ...]:
    """The streams, with brief bursts replaced by a peakedness of the same variance and memory."""
    deviation = math.sqrt(sum(stream.variance for stream in streams))
    rate = streams[0].rate
    points = _POINTS_FOR_ONE if len(streams) == 1 else _POINTS_FOR_SEVERAL
    if all(stream.rate == rate for stream in streams) and 15 * deviation < points * rate:
        return streams  # the grid has every occupancy
    many = sum(stream.burst > 1 for stream in streams) > 3
    brief = deviation * (_BRIEF_AMONG_MANY if many else _BRIEF)

    def simpler(stream: CallStream) -> CallStream:
        if stream.burst == 1 or stream.sources:
            return stream
        lasts = min(1 / sum(stream.switching) / stream.holding, 1.0)
        if stream.erlangs * stream.rate * (stream.burst - stream.lull) * lasts > brief:
            return stream
        peakedness = 1 + stream.swings()[-1][0] / (stream.erlangs * stream.rate**2)
        # Pascal's feedback lengthens the memory by the peakedness, which this undoes.
        return replace(
            stream, burst=1.0, peakedness=peakedness, holding=stream.holding / peakedness
        )

    return tuple(map(simpler, streams))
