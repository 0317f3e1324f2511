"""What a study took as given: the services as understood, defaults included, and the settings."""

from dimension.plan.fields import Elastic, Stream
from dimension.studies.outcomes import Study


def assumed_services(study: Study) -> dict[str, dict[str, str]]:
    """The fields of each service that some link or demand has, as a planner would write them."""
    plan = study.plan
    named = {name for link in plan.links for name in link.load}
    named |= {name for demand in plan.demands for name in demand.load}
    named |= {service.name for link in study.links for service in link.answer.link.services}
    return {service.name: _fields(service) for service in plan.services if service.name in named}


def assumed_settings(study: Study) -> dict[str, str]:
    """The settings that bear on this question, as a planner would write them."""
    plan, question = study.plan, study.question
    settings = {"usable": str(plan.usable)}
    if question in ("size", "check", "forecast"):
        settings["ports"] = ", ".join(map(str, plan.ports))
    if question in ("size", "check"):
        settings["rule_utilisation"] = f"{100 * study.utilisation:.6g}%"
    if question == "forecast":
        settings["lead_time"] = str(plan.lead_time) if plan.lead_time else "none"
    if plan.demands:
        settings["failures"] = plan.failures
        settings["targets"] = "end to end" if study.end_to_end else "on each link"
    return settings


def assumed_links(study: Study) -> dict[str, str]:
    """The policies and disciplines in use, which most plans leave to their defaults."""
    links = study.plan.links
    used = {
        "policy": [link.policy for link in links if study.question != "compare"],
        "discipline": [
            outcome.link.discipline for outcome in study.links if outcome.answer.link.flows
        ],
    }
    return {name: " or ".join(dict.fromkeys(words)) for name, words in used.items() if words}


def _fields(service: Stream | Elastic) -> dict[str, str]:
    """The fields that differ from their defaults, and the defaults that shape the answer."""
    always = {"kind", "size_distribution"}
    if isinstance(service, Elastic) and service.deadline is not None:
        always |= {"deadline_distribution", "rejection"}
    fields = {"kind": service.kind}
    for name, field in type(service).model_fields.items():
        value = getattr(service, name)
        if name == "peak_rate" and value is None:
            fields[name] = "the whole link"
        elif name != "name" and not field.exclude and (name in always or value != field.default):
            fields[name] = f"{value:g}" if type(value) is float else str(value)
    # What the service is comes first, then what is asked of it.
    return dict(sorted(fields.items(), key=lambda item: item[0].startswith(("max_", "min_t"))))
