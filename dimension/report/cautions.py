"""Warnings about answers that are right as asked, but easy to misread."""

from collections.abc import Iterator
from typing import NamedTuple

from dimension.link.targets import targets
from dimension.plan.fields import DEFAULT_RISK
from dimension.studies.outcomes import LinkOutcome, Study

#: The share of a service that can be lost without a word, where no target limits it.
TOLERATED_LOSS = 0.05
_MOST_NAMES = 10


class Loss(NamedTuple):
    """The share of a service that a link refuses or, mostly if `is_cut`, cuts short."""

    share: float
    service: str
    link: str
    is_cut: bool


def unlimited_losses(study: Study) -> list[Loss]:
    """Each link's worst loss that no target limits, if it is large; the worst first.

    Times are of admitted flows, so a tiny link can meet a target on time by turning most away.
    """
    worst = (max(_losses(outcome), default=None) for outcome in study.links)
    large = (loss for loss in worst if loss and loss.share > TOLERATED_LOSS)
    return sorted(large, key=lambda loss: -loss.share)


def loss_notes(losses: list[Loss]) -> Iterator[str]:
    """A note on the worst of these losses."""
    for share, service, link, is_cut in losses[:1]:
        others = f" (the worst of {len(losses):,} such links)" if losses[1:] else ""
        how, fix = "refusing", "a max_blocking"
        if is_cut:
            how, fix = "cutting short", "a max_sojourn well below its deadline"
        yield (
            f"link '{link}' meets its targets while {how} {share:.0%} of {service}{others}; "
            f"give the service {fix}"
        )


def idle_notes(study: Study) -> Iterator[str]:
    """Notes on a plan that gives no load, such as a bare topology, or a risk and no variation."""
    plan = study.plan
    is_used = study.question == "replay" or any(link.subject.varies for link in study.links)
    if plan.risk != DEFAULT_RISK and not is_used:
        yield "risk has no effect, as every day is the same; give a variation too"
    if not plan.demands and not any(
        link.load or link.reverse_load or link.subscribers for link in plan.links
    ):
        yield "no link has a load, so none needs capacity; give them loads, or add demands"


def unchecked_notes(study: Study) -> Iterator[str]:
    """A note that names the links which had no capacity to check."""
    if names := [f"'{each.link.name}'" for each in study.links if not each.is_checked]:
        more = f" and {len(names) - _MOST_NAMES:,} more" if names[_MOST_NAMES:] else ""
        yield f"not checked, for lack of a capacity: {', '.join(names[:_MOST_NAMES])}{more}"


def path_notes(study: Study) -> Iterator[str]:
    """Why demands can miss their targets over links that all meet them, and look half empty."""
    if study.end_to_end or all(outcome.meets_targets is not False for outcome in study.demands):
        return
    if not any(outcome.answer.meets_targets for outcome in study.links):
        return
    held = any(
        outcome.link.stream_capacity is None
        and outcome.answer.link.calls
        and (outcome.answer.stream_capacity or 0.0) < (outcome.answer.capacity or 0.0)
        for outcome in study.links
    )
    pools = (
        "However empty a link is, its default stream_capacity only just meets max_blocking. "
        if held
        else ""
    )
    yield (
        "targets are held on each link, but refusals and delays add up along a demand's path. "
        f"{pools}--end-to-end gives each link its share of a target instead"
    )


def _losses(outcome: LinkOutcome) -> Iterator[Loss]:
    later = [outcome.forecast.last] if outcome.forecast else []
    for answer in (outcome.answer, *outcome.policies.values(), *later):
        if answer.measures is None or not answer.meets_targets:
            continue
        for service in answer.link.services:
            measured = answer.measures.services[service.name]
            refused = measured.blocking if service.max_blocking is None else 0.0
            if (lost := refused + (cut := measured.truncated or 0.0)) and targets(answer.link):
                yield Loss(lost, service.name, outcome.link.name, cut > refused)
