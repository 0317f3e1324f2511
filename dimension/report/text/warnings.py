"""Notes on answers that are right as asked, but easy to misread."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from dimension.link.targets import targets
from dimension.notes import Note
from dimension.plan.fields import DEFAULT_RISK
from dimension.studies.findings import Findings, LinkOutcome, Study

#: The share of a service that can be lost without a word, where no target limits it.
TOLERATED_LOSS = 0.05
_MOST_NAMES = 10


class Loss(NamedTuple):
    """The share of a service that a link refuses or, mostly if `is_cut`, cuts short."""

    share: float
    service: str
    link: str
    is_cut: bool


def find_unlimited_losses(study: Study[Findings]) -> list[Loss]:
    """Each link's worst loss that no target limits, if it is large; the worst first.

    Times are of admitted flows, so a tiny link can meet a target on time by turning most away.
    """
    worst = (max(_list_losses(outcome), default=None) for outcome in study.links)
    large = (loss for loss in worst if loss and loss.share > TOLERATED_LOSS)
    return sorted(large, key=lambda loss: -loss.share)


def collect_notes(study: Study[Findings], losses: Sequence[Loss], uses_risk: bool) -> Iterator[str]:
    """The warnings about the answer, and then those about the plan."""
    plan = study.plan
    for share, service, link, is_cut in losses[:1]:
        yield Note(
            "unlimited-loss",
            "link '{link}' meets its targets while {how} {share:.0%} of {service}{others}; "
            "give the service {fix}",
            link=link,
            how="cutting short" if is_cut else "refusing",
            share=share,
            service=service,
            others=f" (the worst of {len(losses):,} such links)" if losses[1:] else "",
            fix="a max_sojourn well below its deadline" if is_cut else "a max_blocking",
        )
    yield from _explain_missed_demands(study)
    yield from study.notes
    if plan.risk != DEFAULT_RISK and not uses_risk:
        yield Note(
            "risk-unused", "risk has no effect, as every day is the same; give a variation too"
        )
    if not (plan.demands or any(k.load or k.reverse_load or k.subscribers for k in plan.links)):
        yield Note(
            "no-load", "no link has a load, so none needs capacity; give them loads, or add demands"
        )
    if names := [f"'{each.link.name}'" for each in study.links if not each.findings.is_checked]:
        yield Note(
            "not-checked",
            "not checked, for lack of a capacity: {names}{more}",
            names=", ".join(names[:_MOST_NAMES]),
            more=f" and {len(names) - _MOST_NAMES:,} more" if names[_MOST_NAMES:] else "",
        )
    yield from plan.notes


def _explain_missed_demands(study: Study[Findings]) -> Iterator[Note]:
    """Why demands can miss their targets over links that all meet them, and look half empty."""
    if study.end_to_end or all(outcome.meets_targets is not False for outcome in study.demands):
        return
    answers = [(outcome.link, outcome.findings.answer) for outcome in study.links]
    if not any(answer.meets_targets for _, answer in answers):
        return
    is_held = any(
        link.stream_capacity is None
        and answer.link.calls
        and (answer.stream_capacity or 0.0) < (answer.capacity or 0.0)
        for link, answer in answers
    )
    pools = "However empty a link is, its default stream_capacity only just meets max_blocking. "
    yield Note(
        "targets-add-up",
        "targets are held on each link, but refusals and delays add up along a demand's path. "
        "{pools}{--end-to-end:on} gives each link its share of a target instead",
        pools=pools * is_held,
    )


def _list_losses(outcome: LinkOutcome[Findings]) -> Iterator[Loss]:
    """What a link loses of each service with no target to limit it, wherever it passes."""
    for answer in outcome.findings.all_answers:
        if answer.measures is None or not answer.meets_targets:
            continue
        for service in answer.link.services:
            measured = answer.measures.services[service.name]
            refused = measured.blocking if service.max_blocking is None else 0.0
            if (lost := refused + (cut := measured.truncated or 0.0)) and targets(answer.link):
                yield Loss(lost, service.name, outcome.link.name, cut > refused)
