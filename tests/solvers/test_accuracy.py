import inspect
import math
import re

import pytest

from dimension.link.measures import ServiceMeasures
from dimension.solvers import accuracy
from dimension.solvers.accuracy import (
    EXACT_TOLERANCE,
    extrapolate,
    label_measures,
    relative_gap,
    solve_full_or_reduced,
)
from dimension.solvers.contract import Effort, NotExact


def measure(level):
    time = 1.0 if level is None else 1 + 0.1 / 4**level
    return {"web": ServiceMeasures(0.0, time, time)}


def drive(effort, cheap=False, obstacle=None):
    return solve_full_or_reduced(
        measure, "Model", effort, cheap=cheap, obstacle=obstacle, error_factor=2, max_level=1
    )


def test_the_full_chain_is_solved_if_cheap_or_demanded():
    assert drive(Effort(), cheap=True).method == drive(Effort(exact=True)).method == "exact"
    assert drive(Effort(), cheap=True, obstacle="too large").method == "approximate"
    with pytest.raises(NotExact, match="too large"):
        drive(Effort(exact=True), obstacle="too large")


def test_a_reduced_chain_has_its_error_from_a_second_one():
    found, quick = drive(Effort()), drive(Effort(errors=False))
    assert found.services["web"].error == pytest.approx(2 * (1 - 1.025 / 1.1))
    assert quick.services["web"] == ServiceMeasures(0.0, 1.1, 1.1)
    assert found.refinable and not drive(Effort(level=1)).refinable


def test_one_threshold_decides_what_is_exact():
    near, far = ({"web": ServiceMeasures(sojourn_error=f * EXACT_TOLERANCE)} for f in (1, 2))
    assert [label_measures(s, "", Effort()).method for s in (near, far)] == ["exact", "approximate"]
    with pytest.raises(NotExact):
        label_measures(far, "", Effort(exact=True))


def test_extrapolation_leaves_alone_what_has_no_ratio():
    fine, rough = ServiceMeasures(0.9, 2.0, math.inf), ServiceMeasures(0.5, 4.0, 3.0)
    assert extrapolate({"": fine}, {"": rough}, 1)[""] == ServiceMeasures(1.0, 1.0, math.inf)
    assert (relative_gap(0.0, 1.0), relative_gap(None, None), relative_gap(1.0, math.inf)) == (
        0,
        0,
        1,
    )


def test_every_constant_is_fitted_by_a_family_or_says_why_it_is_not(calibration):
    constants = {name for name in vars(accuracy) if name.isupper() and not name.startswith("_")}
    fitted = {name for family in calibration.load_families([]) for name in family.constants}
    reasons = re.findall(
        r"^#: Not fitted: \w.*\n(?:#: .*\n)*(\w+) =", inspect.getsource(accuracy), re.M
    )
    assert constants - fitted == set(reasons)
    assert fitted <= constants
