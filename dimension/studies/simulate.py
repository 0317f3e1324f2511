"""Check by simulation, beside the computed values."""

from functools import partial

from dimension.search.assess import judge
from dimension.search.load_cases import LoadCases
from dimension.simulator import disagreements, simulate
from dimension.solvers.loss import with_stream_capacity
from dimension.studies.outcomes import Findings, Study
from dimension.studies.survey import Subject, Survey


def simulate_links(survey: Survey, *, precision: float, budget: float, seed: int) -> Study:
    """Simulate every link, in the case that check reports."""
    survey.require_capacities("simulate")
    found = survey.ask(partial(_simulate, precision, budget, seed), slow=True)
    options = {"precision": f"{100 * precision:.6g}%", "budget": f"{budget:g} s", "seed": str(seed)}
    return survey.study("simulate", found, options=options)


def _simulate(
    precision: float, budget: float, seed: int, cases: LoadCases, subject: Subject
) -> Findings:
    capacity = subject.installed
    assert capacity is not None
    headroom = cases.headroom(capacity) if len(cases.links) > 1 else None
    case, solved = cases.assess(capacity, cases.first_to_miss(capacity, headroom))
    link = cases.configured[case]
    run = simulate(
        with_stream_capacity(link, capacity),
        capacity,
        precision=precision,
        budget=budget,
        seed=seed,
    )
    computed = None if solved.method == "simulated" else solved.measures
    return Findings(
        answer=judge(link, capacity, run.measures),
        case=case,
        computed=computed,
        converged=run.converged,
        doubts=run.doubts,
        estimates=run.estimates,
        disagreements=() if computed is None else disagreements(computed, run),
    )
