"""Warnings about answers that are right as asked, but easy to misread."""

from collections.abc import Iterator

from dimension.link.answer import Answer
from dimension.link.targets import targets
from dimension.studies.outcomes import LinkOutcome, Study

#: The share of a service that can be lost without a word, where no target limits it.
TOLERATED_LOSS = 0.05


def unlimited_losses(study: Study) -> list[tuple[float, str, str]]:
    """The share, service and link of each link's worst loss that no target limits, worst first.

    Times are of admitted flows, so a tiny link can meet a target on time by turning most away.
    """
    found = []
    for outcome in study.links:
        losses = (loss for answer in _answers(outcome) for loss in _losses(answer))
        share, service = max(losses, default=(0.0, ""))
        if share > TOLERATED_LOSS:
            found.append((share, service, outcome.link.name))
    return sorted(found, key=lambda loss: -loss[0])


def loss_notes(losses: list[tuple[float, str, str]]) -> Iterator[str]:
    """A note on the worst of these losses."""
    for share, service, link in losses[:1]:
        others = f" (the worst of {len(losses):,} such links)" if losses[1:] else ""
        yield (
            f"link '{link}' meets its targets while refusing or cutting short {share:.0%} of "
            f"{service}{others}; give the service a max_blocking, which limits refusals"
        )


def idle_notes(study: Study) -> Iterator[str]:
    """A note on a plan that gives no load at all, such as a bare topology."""
    plan = study.plan
    if not plan.demands and not any(link.load or link.subscribers for link in plan.links):
        yield "no link has a load, so none needs capacity; give them loads, or add demands"


def path_notes(study: Study) -> Iterator[str]:
    """Why demands can miss their targets over links that all meet them, and look half empty."""
    missing = [outcome for outcome in study.demands if outcome.meets_targets is False]
    if study.end_to_end or not missing:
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
        "targets are held on each link, but blocking and delay add up along a demand's path. "
        f"{pools}--end-to-end gives each link its share of a target instead"
    )


def _answers(outcome: LinkOutcome) -> Iterator[Answer]:
    yield from outcome.policies.values() or [outcome.answer]
    if outcome.forecast:
        yield outcome.forecast.last


def _losses(answer: Answer) -> Iterator[tuple[float, str]]:
    if answer.measures is None or not answer.meets_targets or not targets(answer.link):
        return
    for service in answer.link.services:
        measured = answer.measures.services[service.name]
        refused = measured.blocking if service.max_blocking is None else 0.0
        yield refused + (measured.truncated or 0.0), service.name
