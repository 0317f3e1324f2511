from dataclasses import replace

import pytest

import queues
from dimension.link.measures import Measures, ServiceMeasures
from dimension.link.model import Calls, Flows, LinkModel
from dimension.search.assess import judge

VOICE = Calls("voice", 8.0, 1e5, 60.0, max_blocking=0.01)
WEB = Flows("web", 2.0, queues.Exponential(16e6), max_sojourn=1.0)
LINK = LinkModel((VOICE,), (WEB,), "integrated")


def measured(sojourn, error=0.0, throughput=None, **fields):
    web = ServiceMeasures(0.0, sojourn, sojourn, sojourn_error=error, throughput=throughput)
    return Measures({"voice": ServiceMeasures(0.001), "web": web}, "approximate", "", **fields)


@pytest.mark.parametrize(
    ("sojourn", "meets", "sure"),
    [(0.9, True, True), (0.99, True, False), (1.01, False, False), (1.1, False, True)],
)
def test_a_target_within_the_error_is_not_sure(sojourn, meets, sure):
    answer = judge(LINK, 1e8, measured(sojourn, 0.03))
    assert (answer.meets_targets, answer.sure, answer.sure_of("web")) == (meets, sure, sure)
    assert answer.sure_of("voice")


def test_a_run_that_cannot_have_seen_its_tail_never_passes():
    answer = judge(LINK, 1e8, measured(0.1, unseen_tail=True))
    assert (answer.meets_targets, answer.sure, answer.sure_of("voice")) == (False, False, True)


def test_a_throughput_percentile_is_judged_in_place_of_the_mean():
    web = replace(WEB, max_sojourn=None, min_throughput=1e7)
    assert judge(LinkModel(flows=(web,)), 1e8, measured(1.0)).meets_targets
    link = LinkModel(flows=(replace(web, throughput_percentile=0.95),))
    assert judge(link, 1e8, measured(1.0, throughput=5e6)).ratio == 2
