"""Values given in place of a plan's own, and the settings of a file of services."""

import pandas
import pytest

from dimension import plan_from_frames, read_plan
from dimension.io.plans.reading import apply_overrides, plan_from_loads
from dimension.notes import worded

PLAN = """risk = "2%"
ports = ["10G", "1G", "100G"]
prices = [6000, 900, 30000]
[service."web 2.0"]
size = "2 MB"
max_sojourn = "1 s"
[[link]]
name = "a"
load = { "web 2.0" = "5 Mb/s" }
"""
LINKS = "link,web (Mb/s)\na,5"


def test_a_setting_and_a_field_of_a_service(save):
    given = ["Risk=1%", "Web 2.0.growth = 40%", "web 2.0.max sojourn=", "lead_time='3 months'"]
    plan = read_plan(save("a.toml", PLAN), overrides=given)
    [web] = plan.services
    assert (plan.risk, web.growth, web.max_sojourn, web.size) == (0.01, 0.4, None, 16e6)
    assert str(plan.lead_time) == "3 months"


def test_every_way_in_takes_them_even_for_built_in_services(save):
    options = {"overrides": {"web.growth": 0.4, "risk": "1%"}, "variation": "30%"}
    plans = (
        read_plan(save("a.csv", LINKS), max_utilisation="80%", **options),
        plan_from_frames(pandas.read_csv("a.csv"), max_utilisation=0.8, **options),
        plan_from_loads(["web=5Mb/s"], max_utilisation="80%", **options),
    )
    for plan in plans:
        assert (plan.risk, plan.variation, plan.max_utilisation) == (0.01, 0.3, 0.8)
        assert [(service.name, service.growth) for service in plan.services] == [("web", 0.4)]
        assert "built-in" in plan.notes[0]


def test_loads_in_both_directions():
    [link] = plan_from_loads(["web in=5M", "Web out=1M"]).links
    assert (link.load["web"].value, link.reverse_load["web"].value) == (5e6, 1e6)


@pytest.mark.parametrize(
    ("given", "fix"),
    [
        ("risk", "needs a name and a value"),
        ("rsik=1%", "did you mean 'risk'"),
        ("risk=0", "must be above 0"),
        ("weight=5", "as in --set web 2.0.weight="),
        ("policy=mixed", "is a field of a link"),
        ("web.growth=5%", "did you mean 'web 2.0'"),
        ("web 2.0.grwth=5%", "did you mean 'growth'"),
        ("web 2.0.size=5", "has no unit"),
        ("web 2.0.rate=5 Mb/s", "rate"),
        ("web 2.0.risk=5%", "write --set risk="),
        ("ports=1G, 40G", "no price for 40 Gb/s"),
    ],
)
def test_a_fault_names_the_flag_and_the_fix(save, faults, given, fix):
    [fault] = faults(save("a.toml", PLAN), overrides=[given])
    said = worded(fault, "command")
    assert said.startswith(f"--set {given}: ") and fix in said
    assert fault.startswith(f"'{given}': ") and "--" not in fault


def test_fewer_ports_keep_their_own_prices(save):
    assert read_plan(save("a.toml", PLAN), ports="100G, 1G").prices == (900, 30000)


def test_the_settings_in_a_file_of_services_apply_with_a_note(save):
    services = save("s.toml", 'usable = "90%"\nfailures = "links"\n[service.web]\nsize = "1 MB"')
    plan = read_plan(save("a.csv", LINKS), services=services)
    assert (plan.usable, plan.failures) == (0.9, "none")
    assert "apply" in plan.notes[0] and "not used: failures" in plan.notes[1]
    assert read_plan("a.csv", services=services, usable="80%").usable == 0.8


def test_those_of_another_whole_plan_do_not(save):
    plan = read_plan(save("a.csv", "link\na"), services=save("other.toml", PLAN))
    assert plan.risk == 0.05 and "not used: risk, ports, prices" in plan.notes[0]


def test_a_plan_that_is_built_already(save):
    plan = read_plan(save("a.toml", 'lead_time = "6 s"\n' + PLAN))
    assert apply_overrides(plan, risk=None) is plan
    changed = apply_overrides(plan, {"web 2.0.growth": "40%"}, ports=["10G"], lead_time="6 months")
    assert (changed.services[0].growth, changed.prices, changed.risk) == (0.4, (6000,), 0.02)
    assert (changed.links, changed.sources) == (plan.links, plan.sources)
    assert plan.notes and not changed.notes
