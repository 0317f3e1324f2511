import pytest

from queues import Environment, Erlang, Exponential, ModulatedSharing
from queues.sharing.general.interruptions import SojournGivenFlows

SPELL = Erlang(2.0, 2)


@pytest.mark.parametrize("others", [0, 6])
@pytest.mark.parametrize(("state", "remaining"), [(0, None), (1, SPELL), (2, Exponential(1.0))])
def test_the_branching_process_agrees_with_the_chain(others, state, remaining):
    environment = Environment.constant(4.0).times(Environment.interruptions(SPELL, 9.0))
    chain = ModulatedSharing(0.8, 2.0, environment).tagged(others=others, state=state)
    flow = SojournGivenFlows(0.8, 2.0, 4.0, SPELL, 9.0, others, remaining)
    for measure, arguments in (("mean_at_size", [3.0]), ("variance_at_size", [3.0])):
        found, expected = (getattr(each, measure)(*arguments).value for each in (flow, chain))
        assert found == pytest.approx(expected, rel=1e-6)
    expected = chain.percentile(0.9, Exponential(2.0)).value
    assert flow.percentile(0.9).value == pytest.approx(expected, rel=1e-5)
    expected = chain.percentile_at_size(0.9, 3.0).value
    assert flow.percentile_at_size(0.9, 3.0).value == pytest.approx(expected, rel=1e-3)


def test_what_cannot_be_found_is_refused():
    with pytest.raises(ValueError, match="others must be a whole number"):
        SojournGivenFlows(0.8, 2.0, 4.0, SPELL, 9.0, others=1.5)
    with pytest.raises(ValueError, match="overloaded"):
        SojournGivenFlows(2.0, 2.0, 4.0, SPELL, 9.0)
