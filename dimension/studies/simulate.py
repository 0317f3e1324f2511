"""Check by simulation, beside the computed values."""

from functools import partial

from dimension.search.load_cases import LoadCases
from dimension.simulator import disagreements, simulate, unconfirmed
from dimension.solvers.registry import with_stream_capacity
from dimension.studies.installed import Installed
from dimension.studies.outcomes import Findings, Study
from dimension.studies.subjects import Subject
from dimension.studies.survey import Survey, unchecked


def simulate_links(survey: Survey, *, precision: float, budget: float, seed: int) -> Study:
    """Simulate every link, in the case that check reports."""
    survey.require_capacities("simulate")
    found = survey.ask(partial(_simulate, precision, budget, seed), slow=True)
    options = {"precision": f"{100 * precision:.6g}%", "budget": f"{budget:g} s", "seed": str(seed)}
    return survey.study("simulate", found, options=options)


def _simulate(
    precision: float, budget: float, seed: int, cases: LoadCases, subject: Subject
) -> Findings:
    if not subject.sides:
        return unchecked(cases)
    installed = Installed(cases, subject.sides)
    case, solved = installed.first_to_miss() if len(cases.links) > 1 else installed.worst()
    link, capacity = solved.link, solved.capacity
    assert capacity is not None
    run = simulate(
        with_stream_capacity(link, capacity),
        capacity,
        precision=precision,
        budget=budget,
        seed=seed,
    )
    computed = None if solved.method == "simulated" else solved.measures
    return Findings(
        answer=installed.judged(case, run.measures),
        case=case,
        is_of_a_member=True,
        risk=None if computed is None else installed.risk(),
        computed=computed,
        converged=run.converged,
        doubts=run.doubts,
        estimates=run.estimates,
        disagreements=() if computed is None else disagreements(computed, run),
        unconfirmed=() if computed is None else unconfirmed(computed, run),
    )
