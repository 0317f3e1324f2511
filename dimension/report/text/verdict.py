"""The headline, and the remarks and notes beside it, as far as several questions share them."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from dimension.link.targets import targets
from dimension.notes import Note, count_rest, has_code
from dimension.plan.fields import DEFAULT_RISK
from dimension.plan.plan import Plan
from dimension.plan.values import Channels
from dimension.report.tables.buying import RuleRow
from dimension.report.tables.links import LinkRow
from dimension.report.tables.summary import add_up, add_up_bought
from dimension.report.text.explanation import describe_use
from dimension.report.text.words import (
    format_cost,
    format_count,
    format_list,
    format_money,
    format_part,
    introduce_rule,
    make_sentences,
)
from dimension.studies.findings import Findings, LinkOutcome, Study

#: The share of a service that can be lost without a word, where no target limits it.
TOLERATED_LOSS = 0.05
_MOST_NAMES = 10
_ODD_COUNTERS = ("counters-unexplained", "node-unbalanced", "directions-swapped")


class _Loss(NamedTuple):
    """The share of a service that a link refuses or, mostly if `is_cut`, cuts short."""

    share: float
    service: str
    link: str
    is_cut: bool


def _find_unlimited_losses(study: Study[Findings]) -> list[_Loss]:
    """Each link's worst loss that no target limits, if it is large; the worst first.

    Times are of admitted flows, so a tiny link can meet a target on time by turning most away.
    """
    worst = (max(_list_losses(outcome), default=None) for outcome in study.links)
    large = (loss for loss in worst if loss and loss.share > TOLERATED_LOSS)
    return sorted(large, key=lambda loss: -loss.share)


def is_without_load(study: Study[Findings]) -> bool:
    """Whether the plan gives no traffic at all, as a bare topology does."""
    plan = study.plan
    is_loaded = any(k.load or k.reverse_load or k.subscribers for k in plan.links)
    return not (is_loaded or any(demand.load for demand in plan.demands) or plan.changes)


def list_most_subscribers(study: Study[Findings]) -> list[int]:
    """The subscribers that each link could serve, of the links for which that was found."""
    rooms = (outcome.findings.room for outcome in study.links)
    return [room.mix.most for room in rooms if room and room.mix.most is not None]


def is_unanswered(study: Study[Findings]) -> bool:
    """Whether there is neither a load to judge nor a count of the subscribers that would fit."""
    return is_without_load(study) and not list_most_subscribers(study)


def collect_notes(study: Study[Findings], uses_risk: bool) -> Iterator[str]:
    """The warnings about the answer, and then those about the plan."""
    plan, losses = study.plan, _find_unlimited_losses(study)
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
        text = "risk has no effect, as every day is the same; give a variation too"
        yield Note("risk-unused", text)
    if is_unanswered(study):
        text = "no link has a load, so none needs capacity; give them loads, or add demands"
        yield Note("no-load", text)
    if names := [f"'{each.link.name}'" for each in study.links if not each.findings.is_checked]:
        yield Note(
            "not-checked",
            "not checked, for lack of a capacity: {names}{more}",
            names=", ".join(names[:_MOST_NAMES]),
            more=count_rest(names, _MOST_NAMES),
        )
    is_priced = plan.prices or plan.monthly_prices
    if is_priced and study.call_rates and not any(isinstance(p, Channels) for p in plan.ports):
        text = "no channels are among the ports, so the costs leave out the trunk '{link}'{more}"
        yield Note("unpriced-trunk", text, min(study.call_rates), more=count_rest(study.call_rates))
    if "start" not in study.options and (ordered := [k.name for k in plan.links if k.on_order]):
        text = "'{link}' has an order in flight, which only a forecast counts"
        yield Note("order-not-counted", text, ordered[0])
    yield from plan.notes


def _explain_missed_demands(study: Study[Findings]) -> Iterator[Note]:
    """Why demands can miss their targets over links that all meet them, and look half empty."""
    if study.end_to_end or all(outcome.meets_targets is not False for outcome in study.demands):
        return
    held = sum(outcome.is_held_back for outcome in study.demands)
    if not held and any(outcome.findings.missing for outcome in study.links):
        return
    pools = (
        f"That takes {format_part(held, len(study.demands), 'demand')} past max_blocking even on "
        "empty links, as each link gives calls only just enough room unless it has a "
        "stream_capacity. "
    )
    yield Note(
        "targets-add-up",
        "targets are checked on each link, but refusals and delays add up along a demand's path. "
        "{pools}To give each link a share of the target instead, use {--end-to-end:on}",
        pools=pools * bool(held),
    )


def _list_losses(outcome: LinkOutcome[Findings]) -> Iterator[_Loss]:
    """What a link loses of each service with no target to limit it, wherever it passes."""
    for answer in outcome.findings.all_answers:
        if answer.measures is None or not answer.meets_targets:
            continue
        for service in answer.link.services:
            measured = answer.measures.services[service.name]
            refused = measured.blocking if service.max_blocking is None else 0.0
            if (lost := refused + (cut := measured.truncated or 0.0)) and targets(answer.link):
                yield _Loss(lost, service.name, outcome.link.name, cut > refused)


def write_headline(study: Study[Findings], clauses: Iterator[str]) -> str:
    """A question's own clauses, with what is to be said of defects, demands and lost traffic."""
    said, links, losses = [], len(study.links), _find_unlimited_losses(study)
    if defects := sum(link.findings.is_defect for link in study.links):
        which = format_part(defects, links)
        said.append(f"a defect in this program, not in the plan, stopped {which}")
    late = [link.findings.is_unsolved for link in study.links if link.findings.is_out_of_time]
    if any(late):
        said.append(f"the time limit left {format_part(sum(late), links)} with no answer")
    if is_without_load(study):
        said += _say_no_load(study)
    elif defects + sum(late) < links:
        said += clauses
    if rough := late.count(False):
        said.append(f"the time limit left {format_part(rough, links)} with a rough answer")
    if verdicts := judge_demands(study):
        is_all = len(verdicts) == len(study.demands)
        clause = say_how_many_miss(verdicts, "demand" if is_all else "measured demand")
        is_cut = all(verdicts) and bool(count_cutting_failures(study))
        said.append(f"end to end, {clause}" + " wherever a path is left" * is_cut)
    for share, service, *_ in losses[:1]:
        lost = f"up to {share:.0%} of a service" if losses[1:] else f"{share:.0%} of {service}"
        where = format_part(len(losses), links)
        said.append(f"on {where}, {lost} is refused or cut short, which no target limits")
    return make_sentences(said)


def _say_no_load(study: Study[Findings]) -> Iterator[str]:
    """How many subscribers the empty links could serve, or else that there is nothing to tell."""
    if not (counts := list_most_subscribers(study)):
        yield "no link has a load, so there is nothing to size or check"
        yield "give the links their loads, or add demands"
        return
    least, most = min(counts), format_count(max(counts), "subscriber")
    span = most if least == max(counts) else f"from {least:,} to {most}"
    yield "no link has a load yet"
    each = " each" if counts[1:] else ""
    yield f"{format_part(len(counts), len(study.links))} could serve {span}{each}"


def judge_demands(study: Study[Findings]) -> list[bool]:
    """Whether each measured demand meets its targets; empty if the links' verdicts say it all.

    Unless the targets are end to end, a demand that misses only through default stream capacities
    gets advice in a note instead.
    """
    measured = [each for each in study.demands if each.meets_targets is not None]
    verdicts = [bool(each.meets_targets) for each in measured]
    is_said = bool(measured) and (has_targets(study) or not all(verdicts))
    if not study.end_to_end:
        is_shown = any(link.findings.missing for link in study.links)
        is_held = any(each.is_held_back for each in measured)
        verdicts = [bool(each.meets_targets or each.is_held_back) for each in measured]
        is_said &= not (is_shown or ((is_held or study.is_estimated) and all(verdicts)))
    return verdicts if is_said else []


def say_worst_failure(ranked: Sequence[LinkRow]) -> list[str]:
    """A clause on the most urgent of these links, with its failure, if failures were tried."""
    judged = (row for row in ranked if row.has_failures and row.installed and not row.is_unsolved)
    if not ((row := next(judged, None)) and row.load_bps):
        return []
    which = "the worst" if row.alarming else "the nearest to its limit"
    return [f"{which} is {row.name}: {describe_use(row, '{} used')}"]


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
    steps = [row.step for row in rows if row.step]
    if not steps:
        return []
    price, monthly = add_up(s.price for s in steps), add_up(s.monthly_price for s in steps)
    plan, subject = rows[0].study.plan, f"the {noun}s cost" if steps[1:] else f"the {noun} costs"
    if monthly is not None and noun == "upgrade":
        leases = "the upgraded links' leases" if steps[1:] else "the upgraded link's lease"
        after = f"{leases} will be {format_money(monthly, plan)} a month"
        return [f"{subject} {format_money(price, plan)}", after] if price is not None else [after]
    if amount := format_cost(price, monthly, plan):
        return [f"{subject} {amount}"]
    return [f"that means buying {add_up_bought(rows)} in all"] if steps[1:] else []


def warn_of_no_variation(rows: Sequence[LinkRow], among: Sequence[LinkRow], what: str) -> str:
    """The warning that `what`, such as 'this verdict', leaves no room for a busier day.

    It is about the links `among` the `rows` that have a load and no variation; empty if none.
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
    return {outcome.link.name for outcome in study.links if outcome.misses_intact}


def count_cutting_failures(study: Study[Findings]) -> int:
    """The failures that cut off a demand. That a node takes its own with it is no fault."""
    demands = (outcome.demand for outcome in study.demands)
    ends = {each.name: (each.from_, each.to) for each in demands}
    return sum(
        any(failure.name.removeprefix("node ") not in ends[name] for name in failure.cut_off)
        for failure in study.failures
    )


def write_remarks(study: Study[Findings]) -> Iterator[str]:
    """What a table of links does not show: the links left unchecked, and what failures do."""
    if names := [each.link.name for each in study.links if not each.findings.is_checked]:
        yield f"Not checked, for lack of a capacity: {format_list(names, 4)}."
    failures, clauses = study.failures, list(_say_unread_columns(study.plan))
    anyway = find_short_when_intact(study) if failures else set()
    harm = {f.name: hit for f in failures if (hit := [n for n in f.overloads if n not in anyway])}
    if harm:
        which = format_part(len(harm), len(failures), "failure", "overloads/overload")
        worst = max(harm, key=lambda name: len(harm[name]))
        example = f"losing {worst} overloads {format_list(harm[worst], 3)}"
        clauses.append(f"{which} a link that is otherwise large enough")
        clauses.append("for example, " * (len(harm) > 1) + example)
    if cutting := count_cutting_failures(study):
        clauses.append(f"{format_part(cutting, len(failures), 'failure', 'cuts/cut')} off a demand")
    if (
        failures
        and not study.is_estimated
        and any(has_code(n, "demands-added") for n in study.plan.notes)
    ):
        clauses.append("only the demands are rerouted, and not the links' own loads; see the notes")
    if any(has_code(note, *_ODD_COUNTERS) for note in study.notes):
        clauses.append(
            "the counters do not fit the routes, so these loads are in doubt; see the notes"
        )
    if hanging := [each for each in study.links if each.settled_by]:
        names = [each.link.name for each in hanging]
        first = f"for {names[0]}, " * bool(names[1:])
        clauses.append(f"the verdict on {format_list(names, 2)} depends on the estimated demands")
        clauses.append(f"{first}it would help most to measure {hanging[0].settled_by}")
    yield from filter(None, [make_sentences(clauses)])


def _say_unread_columns(plan: Plan) -> Iterator[str]:
    """Clauses on columns of parents or channels that seem to be meant, and had a fault."""
    notes = (note for note in plan.notes if has_code(note, "column-not-a-field"))
    titles = {n.values.get("field"): n.values.get("title") for n in notes if isinstance(n, Note)}
    if "parent" in titles:
        named = {link.extra.get(str(titles["parent"])) for link in plan.links}
        if any(link.name in named for link in plan.links):
            yield "the parents could not be read, so no uplink carries its links; see the notes"
    if "channels" in titles and not any(link.capacity for link in plan.links):
        yield "the channels could not be read, so no link is taken as a trunk; see the notes"


def judge_rule_of_thumb(links: Sequence[RuleRow]) -> str:
    """On how many links the rule of thumb would buy in vain, or too little; or nothing."""
    rows = [row for row in links if row.rule_meets_targets is not None and not row.is_idle]
    if not rows[1:]:
        return ""
    study = rows[0].study
    short = sum(not row.rule_meets_targets for row in rows)
    needless = sum(
        not row.alarming and (row.installed_utilisation or 0.0) > study.utilisation for row in rows
    )
    bought = sum(not (row.rule_meets_targets or row.rule_port_meets_targets) for row in rows)
    rounded = f" ({bought:,} after rounding up to a port)" * (bought != short)
    faults = [f"ask for too little on {format_count(short, 'link')}{rounded}"] if short else []
    faults += [f"upgrade {format_count(needless, 'link')} needlessly"] if needless else []
    verdict = format_list(faults) or "be enough for every link"
    return f"{introduce_rule(study.utilisation)} would {verdict}."
