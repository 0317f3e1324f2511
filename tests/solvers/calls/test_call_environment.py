"""The errors of reduced calls, against the yardstick of benchmarks/calibration_environment.py."""

import pytest

from dimension.link.model import Bursts, Calls, Flows, LinkModel
from dimension.search.capacity import least_capacity
from dimension.solvers import accuracy
from queues import Exponential


def link(calls, pool, rate, size, peak, limit):
    web = Flows("web", rate, Exponential(size), peak, max_sojourn=limit)
    return LinkModel(calls, (web,), stream_capacity=pool)


NEARLY_ALIKE = Calls("voice", 3.84, 0.125, 31.1), Calls("video", 1.99, 1.0, 59.09)
RESERVED = Calls("voice", 5.33, 0.5, 7.71, 0.5), Calls("video", 3.62, 1.0, 0.656892)
BURSTY = (Calls("video", 188.0, 1.0, 48.5, bursts=Bursts(1.96, 0.2, 52.38)),)
SMALL = link(NEARLY_ALIKE, 7.57, 3.85692068, 0.76848871, 1.19516129, 0.67966164), 9.977164
CASES = {
    "CALL_SPEED_ERROR_FACTOR": SMALL,
    "CALL_SPEED_EFFECT_BOUND": SMALL,
    "MERGED_CALLS_ERROR_FACTOR": (
        link(RESERVED, 11.55, 7.7811245, 0.40790055, 0.40953871, 1.048522),
        12.809149,
    ),
    "BURSTY_CALLS_ERROR_FACTOR": (
        link(BURSTY, 241.75, 3.441247, 12.67447526, 15.19721254, 1.22514859),
        285.154826,
    ),
}


@pytest.mark.parametrize("constant", CASES)
def test_each_constant_is_needed_to_cover_the_true_error(calibration, monkeypatch, constant):
    def covered():
        calibration.forget_solves()
        answer = least_capacity(model)
        return abs(answer.capacity / true - 1) <= answer.error

    model, true = CASES[constant]
    assert covered()
    monkeypatch.setattr(accuracy, constant, 0.0)
    assert not covered()
