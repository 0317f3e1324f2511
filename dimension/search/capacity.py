"""The search for the least capacity at which a link meets every target."""

from collections.abc import Callable, Sequence
from itertools import count, takewhile
from typing import NamedTuple

from dimension.link.answer import Answer
from dimension.link.model import LinkModel, replace
from dimension.link.targets import Target, targets
from dimension.search import bounds
from dimension.search.assess import full_measures, judge, refine_for
from dimension.search.cached_solver import MAX_LEAP, CachedSolver, excess
from dimension.search.impossible import explain_ample_miss, explain_never_missed, find_obstacle
from dimension.search.monotonicity import admission_steps, improves_steadily
from dimension.solvers.registry import least_pool, own_pool, with_stream_capacity
from queues.crossing import Range, Slope, crossing
from queues.deadline import OutOfTime, optional_work, record_shortcut

#: How far above the least capacity of the model the answer may be.
TOLERANCE = 5e-5
SIMULATED_TOLERANCE = 2e-3
#: How far an answer with a small error may be raised, so that an assessment passes it.
_MOST_RAISED = 0.2


def least_capacity(
    link: LinkModel,
    *,
    exact: bool = False,
    at_least: float = 0.0,
    guess: float | None = None,
    like: Sequence[Answer] = (),
) -> Answer:
    """The least capacity from `at_least` up that meets the targets, or why there is none.

    A `guess` at it saves solves, and moves the answer by no more than the search's tolerance.
    `like` holds answers for the same link at another load, or at one on either side, and gives such
    a guess. If on both sides the first level of detail was ample, the answer is only a capacity: it
    has no measures, and the larger of their errors.
    """
    solver = CachedSolver(link, exact)
    if not link.services:
        return judge(link, at_least, solver.measures(at_least))
    if obstacle := find_obstacle(link):
        return obstacle
    if exact and link.flows:
        # An easy capacity gets any refusal early. The reduced answer then keeps the search away
        # from the edge of stability, where the exact chain is at its largest.
        solver.measures(2 * max(at_least, bounds.likely_capacity(link)))
        guess = least_capacity(link, at_least=at_least, guess=guess).capacity
    if like and link.flows:
        guess = guess or bounds.likely_capacity(link, like)
    slopes = [other.steepness for other in like if other.steepness]
    steepness = bounds.interpolate(link, like, slopes)
    search = _Search(solver, at_least, steepness)
    if len(like) < 2 or not all(other.first_level_ample for other in like):
        return _refine(search, guess)
    if isinstance(found := search.run(guess, leap=MAX_LEAP), Answer):
        return found
    capacity, error = found[1], max(other.error for other in like) + search.slack
    if search.slack:
        record_shortcut(error)
    pool = with_stream_capacity(link, capacity).call_pool(capacity)
    bare = replace(like[0], link=link, measures=None, too_close=(), steepness=steepness)
    return replace(bare, capacity=capacity, stream_capacity=pool, error=error)


class _Level(NamedTuple):
    """The least `capacity` by one solver, the highest `failing` one, and the solver's `error`.

    `share` is that error over what is tolerated, or 0 if there is no finer level. The capacity may
    be too high by its `slack`, relatively.
    """

    solver: CachedSolver
    failing: float | None
    capacity: float
    error: float
    share: float
    slack: float


def _refine(search: "_Search", guess: float | None) -> Answer:
    """The answer at the first level of detail whose error is tolerated, or at the last in time.

    A level that is given up needs no more than a hasty search.
    """
    link, steady = search.link, improves_steadily(search.link)
    hasty = not steady and bool(link.flows)
    search.solver.rough = bool(link.flows) and not search.solver.exact
    level = _search_level(search, guess, hasty)
    while isinstance(level, _Level):
        if search.slack or not (level.share > 1 or hasty):
            return _build_answer(search, level, is_hurried=search.slack > 0)
        if level.share > 1:
            search.solver = level.solver.finer()
        hasty = level.share > 1 and not steady
        try:
            with optional_work():
                finer = _search_level(search, level.capacity, hasty)
        except OutOfTime:
            return _build_answer(search, level, is_hurried=True)
        if search.slack and isinstance(finer, _Level) and finer.slack > level.error + level.slack:
            return _build_answer(search, level, is_hurried=True)
        level = finer
    return level


def _search_level(search: "_Search", guess: float | None, hasty: bool) -> _Level | Answer:
    """The search by the present solver; or the answer, if no capacity is the least."""
    found = search.run(guess, hasty=hasty)
    if not isinstance(found, Answer) and search.solver.rough and search.drop_rough(found[1]):
        found = search.run(found[1], hasty=hasty)
    if isinstance(found, Answer):
        return found
    (failing, capacity), solver, link = found, search.solver, search.link
    measures = solver.measures(capacity, errors=True)
    unpooled = (target for target in targets(link) if not _is_pooled(link, target))
    error = max((solver.capacity_error(capacity, t) for t in unpooled), default=0.0)
    share = error / solver.tolerated_error(measures) if measures.refinable else 0.0
    search.steepness = solver.steepness(capacity, search.targets) or search.steepness
    slack = search.slack
    if hasty or (slack and not improves_steadily(link)):  # the steps below were not looked behind
        promises = [*(c.rate for c in link.calls), *(f.min_rate for f in link.flows)]
        slack += max(promises) / capacity
    return _Level(solver, failing, capacity, error, share, slack)


def _build_answer(search: "_Search", level: _Level, *, is_hurried: bool) -> Answer:
    """The answer from the level that a search ended on, which `is_hurried` if time ran short."""
    link, (solver, failing, capacity, error, share, slack) = search.link, level
    measures = solver.measures(capacity, errors=True)
    answer = judge(link, capacity, full_measures(solver, capacity))
    binding = answer.binding if is_hurried else _find_binding(solver, answer, failing)
    approximate = measures.method == "approximate"
    vague = measures.refinable and any(t.error(measures) > 0.1 for t in search.targets)
    if approximate and not is_hurried and (solver.level or share > 1 / 3 or vague):
        answer, raised = _reconcile(answer, solver.exact, error)
        error += raised
    error += measures.capacity_error + _pool_error(link, answer) / capacity
    if measures.method != "exact" or is_hurried:
        error += TOLERANCE
    if is_hurried:
        record_shortcut(error := error + slack)
        answer = replace(answer, method="approximate") if answer.method == "exact" else answer
    ample = approximate and improves_steadily(link) and not solver.level and 0 < share < 1 / 2
    return replace(
        answer,
        error=error,
        binding=binding,
        first_level_ample=ample and not is_hurried,
        steepness=search.steepness,
    )


def _reconcile(answer: Answer, exact: bool, error: float) -> tuple[Answer, float]:
    """The answer, raised if `assess` would fail it, and by what fraction.

    The two can settle on different levels of detail: each turns a measure's error into capacity
    from the points that it has solved, which differ most where that error is large. A longer
    run can also meet a rare overload that the search's short one did not, and so did not allow for.
    """
    link = answer.link
    assert answer.capacity is not None
    steps = ((error + TOLERANCE) * 2.0**power for power in count(-3))
    most = max(8 * (error + TOLERANCE), _MOST_RAISED)
    for raised in (0.0, *takewhile(lambda step: step <= most, steps)):
        capacity = answer.capacity * (1 + raised)
        solver = refine_for(CachedSolver(link, exact), capacity)
        if judge(link, capacity, solver.measures(capacity)).ratio <= 1:
            if raised:
                answer = judge(link, capacity, full_measures(solver, capacity))
            return answer, raised
    return answer, 0.0


def _is_pooled(link: LinkModel, target: Target) -> bool:
    """Whether the target is met by a pool that does not grow with the capacity."""
    return target.service in link.calls and own_pool(link) is not None


def _pool_error(link: LinkModel, answer: Answer) -> float:
    """The error, in bits a second, of a stream capacity that was left to its default."""
    pool = own_pool(link)
    assert answer.measures is not None
    doubted = [t for t in targets(link) if _is_pooled(link, t) and t.error(answer.measures)]
    if not (pool and doubted) or link.stream_capacity is not None:
        return 0.0
    alone = CachedSolver(LinkModel(link.calls))
    return pool * max(alone.capacity_error(pool, target) for target in doubted)


def _find_binding(solver: CachedSolver, answer: Answer, failing: float | None) -> str | None:
    """The target that is missed just below the capacity found."""
    link = solver.link
    assert answer.measures is not None
    if failing is None:
        own = {t.name: t.ratio(answer.measures) for t in targets(link) if t.service in link.calls}
        pooled = link.stream_capacity is None and own
        return max(own, key=own.__getitem__) if pooled else answer.binding
    measures, of_flows = answer.measures, [t for t in targets(link) if t.service in link.flows]
    if abs(excess(of_flows, measures)) < 0.05 and improves_steadily(link):
        return max(of_flows, key=lambda target: excess([target], measures)).name
    below = judge(link, failing, solver.measures(failing))
    return answer.binding if below.ratio <= 1 else below.binding


class _Search:
    """The search of one link by its current `solver`. `steepness` is the slope last met, if any.

    If time ran short in the last run, its capacity may be too high by the share `slack`.
    """

    def __init__(self, solver: CachedSolver, at_least: float, steepness: float | None) -> None:
        link = solver.link
        self.solver, self.link, self.steepness = solver, link, steepness
        self.slack, self._slope_is_local = 0.0, False
        self.floor = bounds.certain_load(link)
        self.least = max(at_least, own_pool(link) or 0.0)
        # Where calls alone decide their blocking, their targets are met by the loss model.
        alone = link.calls_stand_alone
        self.pool_grows = alone and own_pool(link) is None and not improves_steadily(link)
        self.targets = [t for t in targets(link) if not (alone and t.service in link.calls)]

    def drop_rough(self, capacity: float) -> bool:
        """Stop solving roughly, and say if that makes a difference at the capacity found.

        If so, the next run needs little more than the solve there, as the slope is known.
        """
        solver, guided = self.solver, self.solver.measures(capacity)
        steepness, solver.rough = solver.steepness(capacity, self.targets), False
        true = solver.measures(capacity, errors=True)
        if all(target.value(true) == target.value(guided) for target in self.targets):
            return False
        self.solver = CachedSolver(self.link)
        self.solver.measures(capacity, errors=True)
        self.steepness, self._slope_is_local = steepness or self.steepness, bool(steepness)
        return True

    def run(
        self, guess: float | None, *, hasty: bool = False, leap: float = 0.0
    ) -> tuple[float | None, float] | Answer:
        """A capacity that fails (None if the calls' pool sets the answer) and the answer.

        A `hasty` search takes the measures to have no jumps. For `leap`, see `Slope`.
        """
        least = least_pool(self.link.calls, self.least) if self.pool_grows else self.least
        self.slack = 0.0
        if not self.link.flows:
            return None, least
        likely = bounds.likely_capacity(self.link)
        most = bounds.ample_capacity(self.link, max(likely, least))
        guess, vanishing = guess or likely, likely * 1e-9
        steepness = self.steepness or bounds.likely_margin(self.link).steepness
        smooth = hasty or improves_steadily(self.link)
        slope = Slope(steepness, bool(self.steepness), smooth, leap, self._slope_is_local)
        self._slope_is_local = False
        while True:
            found = self._find_crossing(max(least, vanishing), most, guess, slope)
            if found is None:
                return explain_ample_miss(self.link, self.solver.measures(most, errors=True))
            failing, capacity = found
            if capacity == vanishing:
                return explain_never_missed(self.link)
            guess = least = least_pool(self.link.calls, capacity) if self.pool_grows else capacity
            if least <= capacity:
                return (failing if 0 < failing < capacity else None), capacity

    def _find_crossing(
        self, least: float, most: float, guess: float, slope: Slope
    ) -> tuple[float, float] | None:
        """A capacity that fails and the least that passes, within the tolerance of each other.

        Once one has passed, a lack of time leaves them further apart.
        """
        verdicts: dict[bool, list[float]] = {True: [], False: [max(least, self.floor)]}

        def miss(capacity: float) -> float:
            with optional_work(bool(verdicts[True])):
                value = excess(self.targets, self.solver.measures(capacity), cautious=True)
            verdicts[value <= 0].append(capacity)
            return value

        try:
            return self._narrow(miss, least, most, guess, slope)
        except OutOfTime:
            if not verdicts[True]:
                raise
        capacity = min(verdicts[True])
        failing = max(each for each in verdicts[False] if each <= capacity)
        self.slack = max(1 - failing / capacity, TOLERANCE)
        return failing, capacity

    def _narrow(
        self, miss: Callable[[float], float], least: float, most: float, guess: float, slope: Slope
    ) -> tuple[float, float] | None:
        """The same, given the time.

        One more call or flow admitted can turn a pass into a miss, so each step is looked behind.
        """
        start = min(max(guess, least), most)
        simulated = self.solver.measures(start).method == "simulated"
        tolerance = SIMULATED_TOLERANCE if simulated else TOLERANCE
        within = Range(self.floor, least, most)
        first = Slope(slope.steepness) if simulated else slope
        best = found = crossing(miss, within, start, tolerance, slope=first)
        lowest = max(least, self.floor * (1 + tolerance))
        while found is not None and not slope.smooth:
            failing, capacity = best = found
            found = None
            steps = admission_steps(self.link, capacity, tolerance)
            for step in steps:
                if max(failing, self.floor) < step < capacity and miss(step) <= 0:
                    best = failing, step
            for step in () if simulated else steps:
                top = step * (1 - 1e-8)
                if lowest < top < failing and miss(top) <= 0:
                    found = crossing(miss, Range(self.floor, least, top), top, tolerance)
                    break
        return best
