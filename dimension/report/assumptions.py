"""What a study took as given: the services as understood, defaults included, and the settings."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from dimension.plan.fields import Elastic, Stream
from dimension.plan.record import declarations
from dimension.studies.outcomes import Study

#: The fields that say what is asked of a service, rather than what it is.
TARGETS = (
    "max_blocking",
    "max_sojourn",
    "percentile",
    "at_size",
    "min_throughput",
    "throughput_percentile",
)


class Assumed(NamedTuple):
    """The fields of each service, the links' policies and disciplines, and the settings."""

    services: Mapping[str, Mapping[str, str]]
    links: Mapping[str, str]
    settings: Mapping[str, str]

    @property
    def of_the_plan(self) -> dict[str, str]:
        """All but the services."""
        return {**self.links, **self.settings}


def assumed(study: Study) -> Assumed:
    """All that a study took as given, as a planner would write it."""
    return Assumed(_services(study), _links(study), _settings(study))


def _services(study: Study) -> dict[str, dict[str, str]]:
    """The fields of each service that some link or demand has."""
    plan = study.plan
    named = {name for link in plan.links for name in (*link.load, *link.reverse_load)}
    named |= {name for demand in plan.demands for name in demand.load}
    named |= {service.name for link in study.links for service in link.answer.link.services}
    moot = {"name", "extra"}
    if not any(link.subscribers for link in plan.links):
        moot.add("load_per_subscriber")
    if study.question != "forecast" or all(link.growth is not None for link in plan.links):
        moot.add("growth")
    found = {s.name: _fields(s, moot) for s in plan.services if s.name in named}
    for name, fields in found.items():
        if growth := study.options.get(f"{name}.growth"):  # asked for in place of the plan's
            fields["growth"] = growth
    return found


def _settings(study: Study) -> dict[str, str]:
    """The settings that bear on this question."""
    plan, question = study.plan, study.question
    settings = {"usable": str(plan.usable)}
    is_priced = question == "compare" and (plan.prices or plan.monthly_prices)
    if question in ("size", "check", "forecast") or is_priced:
        settings["ports"] = ", ".join(map(str, plan.ports))
    settings |= _days(study) | _money(study)
    if question in ("size", "check", "replay") or study.budget:
        settings["rule_utilisation"] = f"{100 * study.utilisation:.6g}%"
    if question == "forecast":
        if own := [link.growth for link in plan.links if link.growth is not None]:
            some = f" on {len(own):,} of the links" if len(own) < len(plan.links) else ""
            settings["growth"] = _span(own) + some
        settings["lead_time"] = str(plan.lead_time) if plan.lead_time else "none"
    if plan.demands:
        settings["failures"] = plan.failures
        settings["targets"] = "end to end" if study.end_to_end else "on each link"
    return settings | dict(study.options)


def _days(study: Study) -> dict[str, str]:
    """The variation, the risk and the ceiling, wherever the plan gives them."""
    plan, found = study.plan, {}
    own = [
        link.variation for link in plan.links if link.load or link.subscribers or not plan.demands
    ]
    own += [link.reverse_variation for link in plan.links if link.reverse_variation is not None]
    own += [demand.variation for demand in plan.demands]
    found["variation"] = _span([plan.variation if each is None else each for each in own])
    if any(outcome.subject.varies for outcome in study.links):
        found["risk"] = str(plan.risk)
    if ceilings := [each.subject.ceiling for each in study.links if each.subject.ceiling]:
        found["max_utilisation"] = _span(ceilings)
    return found


def _money(study: Study) -> dict[str, str]:
    """The settings of buying that the plan gives."""
    names = ["spare_members"]
    if study.question not in ("simulate", "replay"):  # which buy nothing
        names += ["prices", "monthly_prices", "currency", "discount_rate"]
    return {name: str(value) for name in names if (value := getattr(study.plan, name))}


def _span(shares: Sequence[float]) -> str:
    """As in '20%' and '5% to 30%'."""
    return " to ".join(dict.fromkeys(f"{100 * end(shares):.4g}%" for end in (min, max)))


def _links(study: Study) -> dict[str, str]:
    """The policies and disciplines in use, which most plans leave to their defaults."""
    links = study.plan.links
    used: dict[str, list[str]] = {
        "policy": [link.policy for link in links if study.question != "compare"],
        "discipline": [
            outcome.link.discipline for outcome in study.links if outcome.answer.link.flows
        ],
    }
    return {name: " or ".join(dict.fromkeys(words)) for name, words in used.items() if words}


def _fields(service: Stream | Elastic, moot: set[str]) -> dict[str, str]:
    """The fields that differ from their defaults, and the defaults that shape the answer."""
    always = {"kind", "size_distribution"}
    if isinstance(service, Elastic) and service.deadline is not None:
        always |= {"deadline_distribution", "rejection"}
    fields: dict[str, str] = {"kind": service.kind}
    for name, field in declarations(type(service)).items():
        value = getattr(service, field.attribute)
        if name == "peak_rate" and value is None:
            fields[name] = "the whole link"
        elif name in always or (name not in moot and value != field.default):
            fields[name] = (
                "true" if value is True else f"{value:g}" if type(value) is float else str(value)
            )
    return dict(sorted(fields.items(), key=lambda item: item[0] in TARGETS))
