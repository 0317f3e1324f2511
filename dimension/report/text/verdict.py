"""The clauses of a headline that several questions share, and the remarks that stand beside it."""

from collections.abc import Iterator, Sequence

from dimension.link.targets import targets
from dimension.notes import Note
from dimension.report.tables.answers import add_up
from dimension.report.tables.buying import RuleRow
from dimension.report.tables.links import LinkRow
from dimension.report.text.warnings import Loss
from dimension.report.text.words import (
    format_cost,
    format_count,
    format_list,
    format_part,
    format_rate,
    make_sentences,
    name_rule,
)
from dimension.studies.findings import Findings, Study


def write_headline(study: Study[Findings], clauses: Iterator[str], losses: Sequence[Loss]) -> str:
    """A question's own clauses, with what is to be said of defects, demands and lost traffic."""
    said, links = [], len(study.links)
    if defects := sum(link.findings.is_defect for link in study.links):
        said.append(
            f"a defect in this program, not in the plan, stopped {format_part(defects, links)}"
        )
    if defects < links:
        said += clauses
    judged = [d.meets_targets for d in study.demands if d.meets_targets is not None]
    if judged and (has_targets(study) or not all(judged)):
        noun = "demand" if len(judged) == len(study.demands) else "measured demand"
        said.append(f"end to end, {say_how_many_miss(judged, noun)}")
    for share, service, *_ in losses[:1]:
        lost = f"up to {share:.0%} of a service" if losses[1:] else f"{share:.0%} of {service}"
        where = format_part(len(losses), links)
        said.append(f"on {where}, {lost} is refused or cut short, which no target limits")
    return make_sentences(said)


def has_targets(study: Study[Findings]) -> bool:
    """Whether any link has a target or a ceiling to meet."""
    return any(link.subject.ceiling or targets(link.findings.answer.link) for link in study.links)


def say_how_many_miss(verdicts: Sequence[bool], noun: str) -> str:
    """As in '2 of 6 links miss a target' and 'both links meet their targets'."""
    if missed := verdicts.count(False):
        return f"{format_part(missed, len(verdicts), noun, 'misses/miss')} a target"
    return f"{format_part(len(verdicts), len(verdicts), noun, 'meets its/meet their')} targets"


def say_unsized(number: int, links: int) -> list[str]:
    """A clause on the links that no capacity will do for, if there are any."""
    return [f"no capacity was found for {format_part(number, links)}"] if number else []


def say_without_port(number: int, links: int) -> list[str]:
    """A clause on the links that no port will do for, if there are any."""
    return [f"no port on sale will do for {format_part(number, links)}"] if number else []


def say_purchases(rows: Sequence[LinkRow], noun: str) -> list[str]:
    """What the next steps of these links cost or, without prices, how much they buy."""
    steps = [row.next_step for row in rows if row.next_step]
    if not steps:
        return []
    price, monthly = add_up(s.price for s in steps), add_up(s.monthly_price for s in steps)
    if amount := format_cost(price, monthly, rows[0].study.plan):
        amount += ", in place of today's lease" * (monthly is not None and noun == "upgrade")
        return [f"the {noun}s cost {amount}" if steps[1:] else f"the {noun} costs {amount}"]
    return [f"the {noun}s come to {format_rate(sum(s.bought for s in steps))}"] if steps[1:] else []


def warn_of_no_variation(rows: Sequence[LinkRow], among: Sequence[LinkRow], what: str) -> str:
    """The warning that `what` was found leaves no room for a busier day; or nothing.

    It is about the links `among` the `rows` that have a load and no variation.
    """
    bare = [r.outcome.subject for r in among if r.answer.link.load and not r.outcome.subject.varies]
    if not bare:
        return ""
    is_some = len(bare) < sum(bool(row.answer.link.load) for row in rows)
    is_capped = all(subject.ceiling for subject in bare)
    return Note(
        "no-variation",
        "No variation is given{where}, so {room} for a busier day. "
        "Add {--variation:30%}, or measure it with 'dimension busy-hour'.",
        where=f" for {format_part(len(bare), len(rows))}" * is_some,
        room="only max_utilisation leaves room" if is_capped else f"{what} leaves no room",
    )


def find_short_when_intact(study: Study[Findings]) -> set[str]:
    """The links that miss a target on their installed capacity with nothing failed."""
    return {
        outcome.link.name
        for outcome in study.links
        if any(outcome.loadings[case].failure is None for case in outcome.findings.missing)
    }


def write_remarks(study: Study[Findings]) -> Iterator[str]:
    """What a table of links does not show: the links left unchecked, and what failures do."""
    if names := [each.link.name for each in study.links if not each.findings.is_checked]:
        yield f"Not checked, for lack of a capacity: {format_list(names, 4)}."
    failures, clauses = study.failures, []
    anyway = find_short_when_intact(study) if failures else set()
    harm = {f.name: hit for f in failures if (hit := [n for n in f.overloads if n not in anyway])}
    if harm:
        which = format_part(len(harm), len(failures), "failure", "overloads/overload")
        worst = max(harm, key=lambda name: len(harm[name]))
        example = f"losing {worst} overloads {format_list(harm[worst], 2)}"
        clauses.append(f"{which} a link that is otherwise enough: {example}")
    ends = {each.name: (each.from_, each.to) for each in study.plan.demands}
    # That a node takes its own demands with it is no fault of the network.
    cutting = sum(
        any(failure.name.removeprefix("node ") not in ends[name] for name in failure.cut_off)
        for failure in failures
    )
    if cutting:
        clauses.append(f"{format_part(cutting, len(failures), 'failure', 'cuts/cut')} off a demand")
    yield from filter(None, [make_sentences(clauses)])


def judge_rule_of_thumb(links: Sequence[RuleRow]) -> str:
    """On how many links the rule of thumb would buy in vain, or too little; or nothing."""
    rows = [row for row in links if row.rule_meets_targets is not None]
    if not rows[1:]:
        return ""
    study = rows[0].study
    short = sum(not row.rule_meets_targets for row in rows)
    needless = sum(
        not row.alarming and (row.installed_utilisation or 0.0) > study.utilisation for row in rows
    )
    faults = [f"asks for too little on {format_count(short, 'link')}"] if short else []
    faults += [f"would upgrade {format_count(needless, 'link')} needlessly"] if needless else []
    verdict = format_list(faults) or "asks for enough on every link"
    return f"The {name_rule(study.utilisation)} {verdict}."
