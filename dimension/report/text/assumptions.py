"""What a study took as given: the services as understood, defaults included, and the settings."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from dimension.plan.counters import has_load
from dimension.plan.fields import Elastic, Stream
from dimension.plan.record import declarations
from dimension.plan.subscribers import are_in_load
from dimension.report.tables.links import LinkRow
from dimension.report.text.words import format_count, format_value
from dimension.studies.findings import Findings, Study

#: The fields that say what is asked of a service, rather than what it is.
TARGETS = (
    "max_blocking",
    "max_sojourn",
    "percentile",
    "at_size",
    "min_throughput",
    "throughput_percentile",
)

_LONGEST = 200  # characters, of the services together
#: Values that a summary leaves out, and the settings that it names.
_USUAL = {
    "size_distribution": "exponential",
    "peak_rate": "the whole link",
    "policy": "mixed",
    "discipline": "ps",
    "usable": "100%",
    "variation": "0%",
    "failures": "none",
    "lead_time": "none",
    "targets": "on each link",
}
_NAMES = {"growth_high": "high growth"}
_WORDED = {
    ("failures", "links"): "any one link may fail",
    ("failures", "nodes"): "any one node may fail",
    ("failures", "all"): "any single failure",
    ("demands", "estimated"): "demands estimated from counters",
}
_SETTINGS = (
    *("variation", "risk", "max_utilisation", "policy", "discipline", "usable", "failures"),
    *("demands", "targets", "spare_members", "growth", "growth_high", "as_of"),
    *("lead_time", "lead_times"),
)


class Assumptions(NamedTuple):
    """The fields of each service, the links' policies and disciplines, and the settings."""

    services: dict[str, dict[str, str]]
    links: dict[str, str]
    settings: dict[str, str]

    @property
    def of_the_plan(self) -> dict[str, str]:
        """All but the services."""
        return {**self.links, **self.settings}

    def summarise(self, longest: int = _LONGEST) -> str:
        """The services and the settings that matter most.

        Services that take more than `longest` characters give only their targets, or their number.
        With 0 they are left out.
        """
        full, brief = [], []
        for name, fields in self.services.items():
            asked = _describe_targets(fields)
            full.append(f"{name} " + ", ".join(filter(None, (_describe_traffic(fields), asked))))
            brief.append(f"{name} {asked or 'with no target'}")
        short = (form for form in (full, brief) if len("; ".join(form)) <= longest or not form[1:])
        given = self.of_the_plan
        settings = [
            _WORDED.get((name, given[name]))
            or f"{_NAMES.get(name, name).replace('_', ' ')} {given[name]}"
            for name in _SETTINGS
            if given.get(name, _USUAL.get(name)) != _USUAL.get(name)
        ]
        named = next(short, [format_count(len(self.services), "service")])
        parts = [*(named if longest or not settings else ()), ", ".join(settings)]
        return f"Assumed: {said}." if (said := "; ".join(filter(None, parts))) else ""


def list_assumptions(
    study: Study[Findings], own: Mapping[str, str], *, buys_ports: bool, services_grow: bool = False
) -> Assumptions:
    """All that a study took as given, as a planner would write it, with a question's `own`."""
    plan = study.plan
    settings = {"usable": str(plan.usable)}
    if buys_ports:
        on_sale = (name for k in study.links if k.subject.trunk for name in k.subject.trunk.names)
        are_trunks = len(study.call_rates) == len(study.links)
        settings["ports"] = ", ".join(
            dict.fromkeys(on_sale if are_trunks else map(str, plan.ports))
        )
    settings |= _list_day_settings(study)
    prices = ("prices", "monthly_prices", "currency", "discount_rate") if buys_ports else ()
    settings |= {n: str(value) for n in ("spare_members", *prices) if (value := getattr(plan, n))}
    settings |= own
    if plan.is_estimated:
        settings |= {"demands": "estimated", "counter_error": str(plan.counter_error)}
    if plan.is_routed:
        settings["failures"] = plan.failures
        settings["targets"] = "end to end" if study.end_to_end else "on each link"
    used: dict[str, list[str]] = {
        "policy": [link.policy for link in plan.links],
        "discipline": [k.link.discipline for k in study.links if k.findings.answer.link.flows],
    }
    links = {name: " or ".join(dict.fromkeys(words)) for name, words in used.items() if words}
    return Assumptions(_list_services(study, services_grow), links, settings | dict(study.options))


def _list_services(study: Study[Findings], growth: bool) -> dict[str, dict[str, str]]:
    """The fields of each service that some link or demand has; its `growth` too, if that counts."""
    plan = study.plan
    named = {name for link in plan.links for name in (*link.load, *link.reverse_load)}
    named |= {name for demand in plan.demands for name in demand.load}
    named |= {name for change in plan.changes for name in change.load}
    named |= {each.name for link in study.links for each in link.findings.answer.link.services}
    unused = {"name", "extra"} if growth else {"name", "extra", "growth", "growth_high"}
    if not any(link.subscribers and not are_in_load(link, plan) for link in plan.links):
        unused.add("load_per_subscriber")
    if len(study.call_rates) == len(study.links):  # a channel holds one call, whatever its rate
        unused.add("rate")
    return {s.name: _list_fields(s, unused) for s in plan.services if s.name in named}


def format_span(shares: Sequence[float]) -> str:
    """As in '20%' and '5% to 30%'."""
    return " to ".join(dict.fromkeys(f"{100 * end(shares):.4g}%" for end in (min, max)))


def state_accuracy(rows: Iterable[LinkRow]) -> str:
    """How well the model was solved, which says nothing of how well it fits."""
    solved = [row for row in rows if row.method and row.answer.measures is not None]
    if not solved:
        return ""
    if all(row.method == "exact" for row in solved):
        return "The model is solved exactly, which is no promise about real traffic."
    # By how much a link misses is less certain, and less important, than that it does.
    telling = [row for row in solved if row.meets_targets or not row.sure] or solved
    error = max(row.error or 0.0 for row in telling)
    how = "simulated" if any(row.method == "simulated" for row in solved) else "solved"
    if error == math.inf:
        return f"The model is {how}, with an error that could not be bounded."
    within = format_value(max(error, 1e-4), "error")
    largest = max(row.error or 0.0 for row in solved)
    if largest > max(error, 1e-4) and (wider := format_value(largest, "error")) != within:
        wider = "less closely" if largest == math.inf else wider
        within += f" ({wider} where a target is clearly missed)"
    return f"The model is {how} to within {within}, which is no promise about real traffic."


def _list_day_settings(study: Study[Findings]) -> dict[str, str]:
    """The variation, the risk and the ceiling, wherever the plan gives them."""
    plan, is_routed = study.plan, study.plan.is_routed
    loaded = (link for link in plan.links if link.load or has_load(link) or not is_routed)
    own = [link.variation for link in loaded]
    own += [link.reverse_variation for link in plan.links if link.reverse_variation is not None]
    own += [demand.variation for demand in plan.demands]
    found = {"variation": format_span([plan.variation if each is None else each for each in own])}
    if any(outcome.subject.varies for outcome in study.links):
        found["risk"] = str(plan.risk)
    if ceilings := [each.subject.ceiling for each in study.links if each.subject.ceiling]:
        found["max_utilisation"] = format_span(ceilings)
    return found


def _list_fields(service: Stream | Elastic, unused: set[str]) -> dict[str, str]:
    """The fields that differ from their defaults, and the defaults that shape the answer."""
    always = {"kind", "size_distribution"}
    if isinstance(service, Elastic) and service.deadline is not None:
        always |= {"deadline_distribution", "rejection"}
    fields: dict[str, str] = {"kind": service.kind}
    for name, field in declarations(type(service)).items():
        value = getattr(service, field.attribute)
        if name == "peak_rate" and value is None:
            fields[name] = "the whole link"
        elif name in always or (name not in unused and value != field.default):
            text = f"{value:g}" if type(value) is float else str(value)
            fields[name] = "true" if value is True else text
    return dict(sorted(fields.items(), key=lambda item: item[0] in TARGETS))


def _describe_traffic(fields: Mapping[str, str]) -> str:
    """As in '2 MB at 50 Mb/s', and then any field that is not as usual."""
    rest = {k: v for k, v in fields.items() if k not in TARGETS and v != _USUAL.get(k)}
    if rest.pop("kind") == "stream":
        words = f"{rest.pop('rate')} for " if "rate" in rest else "calls of "
        words += rest.pop("holding")
    else:
        words = rest.pop("size") + (f" at {rest.pop('peak_rate')}" if "peak_rate" in rest else "")
    return ", ".join([words, *(f"{name.replace('_', ' ')} {rest[name]}" for name in rest)])


def _describe_targets(fields: Mapping[str, str]) -> str:
    """As in 'up to 1% refused, p95 within 2 s'."""
    said, size = [], f" for {fields['at_size']}" if "at_size" in fields else ""
    if limit := fields.get("max_blocking"):
        said.append(f"up to {limit} refused")
    if limit := fields.get("max_sojourn"):
        said.append(f"{fields.get('percentile', '')} within {limit}{size}".lstrip())
    if limit := fields.get("min_throughput"):
        share = fields.get("throughput_percentile")
        said.append(f"{share} get at least {limit}{size}" if share else f"at least {limit}")
    return ", ".join(said)
