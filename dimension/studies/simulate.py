"""Check by simulation, beside the computed values."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial

from dimension.equipment.installed import Installed
from dimension.link.measures import Measures
from dimension.search.load_cases import LoadCases
from dimension.simulator import Interval, disagreements, simulate, unconfirmed
from dimension.solvers.registry import with_stream_capacity
from dimension.studies.findings import Findings, Study
from dimension.studies.subjects import Subject
from dimension.studies.survey import Survey, leave_unchecked
from queues.deadline import postpone_deadline


@dataclass(frozen=True, kw_only=True)
class SimulateFindings(Findings):
    """A link's simulated `answer` on its installed capacity, beside the solver's `computed` one.

    `doubts` say why the run did not converge. `estimates` has the confidence intervals,
    `disagreements` the computed measures that the run contradicts, and `unconfirmed` those that it
    was too rough to confirm. All three name measures as in ``web.blocking``.
    """

    computed: Measures | None = None
    converged: bool | None = None
    doubts: tuple[str, ...] = ()
    estimates: Mapping[str, Interval] = field(default_factory=dict)
    disagreements: tuple[str, ...] = ()
    unconfirmed: tuple[str, ...] = ()


def simulate_links(
    survey: Survey, *, precision: float, budget: float, seed: int
) -> Study[SimulateFindings]:
    """Simulate every link, in the case that check reports."""
    survey.require_capacities("simulate")
    solve = partial(_simulate_link, precision, budget, seed)
    found = survey.solve_each(SimulateFindings, solve, survey.subjects, slow=True)
    options = {"precision": f"{100 * precision:.6g}%", "budget": f"{budget:g} s", "seed": str(seed)}
    return survey.build_study(found, options=options)


def _simulate_link(
    precision: float, budget: float, seed: int, cases: LoadCases, subject: Subject
) -> SimulateFindings:
    if not subject.sides:
        return leave_unchecked(SimulateFindings, cases, subject)
    installed = Installed(cases, subject.sides)
    case, solved = installed.first_to_miss() if len(cases.links) > 1 else installed.worst()
    link, capacity = solved.link, solved.capacity
    assert capacity is not None
    began = time.thread_time()
    run = simulate(
        with_stream_capacity(link, capacity),
        capacity,
        precision=precision,
        budget=budget,
        seed=seed,
    )
    postpone_deadline(time.thread_time() - began)  # the budget is the limit of that run
    computed = None if solved.method == "simulated" else solved.measures
    return SimulateFindings(
        answer=installed.judge_measures(case, run.measures),
        case=case,
        is_on_installed=True,
        missing=installed.missing() if subject.intact is not None and computed else frozenset(),
        risk=None if computed is None else installed.risk(),
        intact_risk=None if computed is None else subject.find_intact_risk(cases),
        computed=computed,
        converged=run.converged,
        doubts=run.doubts,
        estimates=run.estimates,
        disagreements=() if computed is None else disagreements(computed, run),
        unconfirmed=() if computed is None else unconfirmed(computed, run),
    )
