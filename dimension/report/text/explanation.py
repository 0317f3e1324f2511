"""The plain sentences about one link that several questions share."""

from collections.abc import Iterator

from dimension.link.answer import Answer
from dimension.link.daily_variation import DAYS_A_YEAR
from dimension.report.tables.links import NOT_PROVEN, TOO_CLOSE, LinkRow
from dimension.report.text.words import (
    format_allowed_risk,
    format_count,
    format_ports,
    format_risk,
    format_value,
    name_measures,
    name_target,
)
from dimension.search.load_cases import MAX_UTILISATION


def explain_need(row: LinkRow, *, is_in_headline: bool) -> str:
    """The load, what is added for busy days, and what for queueing."""
    outcome, subject, case = row.outcome, row.outcome.subject, row.findings.case
    needed = row.answer.capacity
    if row.findings.is_on_installed or row.meets_targets is None:
        needed, side = row.find_need(), subject.side_of(case)
        if needed is not None:
            cases = side.cases if side else range(len(subject.cases))
            case = max(cases, key=lambda case: subject.cases[case].load)
    load, design = outcome.written(case).load, subject.cases[case].load
    if not design:
        return "it has no load" + ", so it needs no capacity" * row.is_idle
    if needed is None:
        busy = f", and {row.format_load(design)} on a busy day" if subject.varies else ""
        return f"its load is {row.format_load(load)}{busy}"
    why = "for queueing" if row.answer.link.flows else "for calls that happen to coincide"
    if (ceiling := subject.ceiling) and needed * ceiling <= load * (1 + 1e-9):
        why = f"to stay within {format_value(ceiling, 'percent')} utilisation"
    elif (row.binding or "").endswith("min_throughput") and needed >= design:
        why = "to keep transfers up to speed"
    elif needed < design:
        why = "since it can be boosted" if row.answer.link.boost else "for traffic turned away"
    amount = row.format_capacity(needed)
    days, rest = (row.format_load(abs(bits)) for bits in (design - load, needed - design))
    changes = (
        (design - load, f"{days} for busy days"),
        (needed - design, f"{rest.replace('Erl', 'channels')} {why}"),
    )
    parts = f"its load of {row.format_load(load)}" + "".join(
        f", {'plus' if change > 0 else 'less'} {words}"
        for change, words in changes
        if abs(change) > 1e-9 * load
    )
    if is_in_headline:
        return f"the {amount} {'are' if amount.endswith('channels') else 'is'} {parts}"
    if (number := row.count_channels(needed)) is not None:
        amount = f"{format_count(number, 'channel')}, or {amount}"
    return f"it needs {amount}: {parts}"


def explain_case(row: LinkRow, *, is_in_headline: bool) -> Iterator[str]:
    """The direction and the failure that set the link, and the calls' share of it."""
    where = [f"in the direction '{row.direction}'"] if row.direction else []
    where += [f"with {row.failure} down"] if row.failure else []
    if where:
        yield f"its worst case {'will be' if row.is_worst_later else 'is'} {', '.join(where)}"
    if row.load_high_bps and not row.is_worst_later:
        low, high = row.format_load(row.load_low_bps or 0.0), row.format_load(row.load_high_bps)
        yield f"the demands are estimated, so its worst load may be anywhere from {low} to {high}"
    forth, back = row.needed_bps, row.reverse_needed_bps
    if forth is not None and back is not None and not is_in_headline:
        yield "its two directions need {} and {}".format(*map(row.format_capacity, (forth, back)))
    link = row.answer.link
    if link.calls and link.flows and link.policy != "integrated" and row.stream_capacity_bps:
        yield f"calls are limited to {row.format_capacity(row.stream_capacity_bps)}"


def describe_use(row: LinkRow, form: str = "{}") -> str:
    """As in '27%', or under failures '147% with A-B down, and 27% with nothing failed'."""
    use, failure = row.installed_utilisation, row.failure
    if row.is_worst_later:
        loads = row.outcome.loads
        case = loads.index(max(loads))
        use, failure = loads[case].utilisation, row.outcome.loadings[case].failure
    used = form.format(format_value(use or 0.0, "share"))
    if not row.has_failures:
        return used
    if failure is None:
        return f"{used} with nothing failed"
    intact = format_value(row.intact_utilisation or 0.0, "share")
    return f"{used} with {failure} down, and {intact} with nothing failed"


def explain_installed(row: LinkRow, *, spares: bool = True) -> Iterator[str]:
    """What the link has and how full that is; and the `spares` that may be down."""
    if bundle := row.bundle:
        ports = format_ports(bundle.rate, bundle.count)
        if row.channel_bps and "channel" not in ports:
            ports += f" ({row.format_capacity(bundle.total)})"
        is_reduced = bundle.usable < 1 or (bundle.spares and spares)
        if is_reduced:
            down = f" with {format_count(bundle.spares, 'member')} down" * bool(bundle.spares)
            usable = bundle.carrying if spares else bundle.total * bundle.usable
            ports += f", of which {row.format_capacity(usable)} is usable{down * spares}"
        use = describe_use(row, "{} used")
        if is_reduced or row.has_failures:
            yield from (f"it has {ports}", f"it is {use}")
        else:
            yield f"it has {ports} and is {use}"


def explain_verdict(row: LinkRow, today: Answer | None = None) -> Iterator[str]:
    """What the link has and whether that is enough, by the row's answer or that for `today`."""
    yield from explain_installed(row)
    if not row.bundle:
        return
    state, today = None if today else row.state, today or row.answer
    target, risk = name_target(today.binding, today.link), row.risk_today
    which = f" ({target})" if target else ""
    if state == NOT_PROVEN:
        yield "the run was too short to show whether it is large enough"
    elif row.settled_by:
        likely = "large enough" if today.meets_targets else "too small"
        yield f"it is probably {likely}, but the verdict depends on the estimated demands"
        yield f"it would help most to measure {row.settled_by}"
    elif state == TOO_CLOSE:
        likely = "meets" if today.meets_targets else "misses"
        yield f"it is {TOO_CLOSE}: it {likely} a target{which} by less than the error"
    elif row.has_failures:
        yield "it meets its targets" if today.meets_targets else f"it misses a target{which}"
        if risk and risk * DAYS_A_YEAR >= 1 and today.binding != MAX_UTILISATION:
            yield f"with nothing failed, it would miss one on {format_risk(risk)}"
    elif today.meets_targets:
        yield "it meets its targets"
        if risk and risk * DAYS_A_YEAR >= 1:
            yield f"it would miss one on {format_allowed_risk(risk, row.study.plan.risk)}"
    else:
        often = f" on {format_risk(risk)}" if risk and today.binding != MAX_UTILISATION else ""
        yield f"it is too small: it misses a target{which}{often}"
    is_split = row.bundle.parts > 1 and 0 < (row.needed or 0.0) <= row.bundle.carrying
    if is_split and not today.meets_targets:
        yield "a bundle needs more than one port would, as its members cannot share their room"


def explain_remark(row: LinkRow, text: str) -> str:
    """A solver's remark on a link. It calls a link overloaded that is so only on a busy day."""
    if row.outcome.subject.varies and text.startswith("overloaded: "):
        text = text.replace("overloaded: ", "on a busy day, ", 1)
    return f"note: {name_measures(text, row.answer.link)}"


def explain_uplinks(row: LinkRow) -> Iterator[str]:
    """The links whose traffic it carries, and the one that carries its own."""
    if count := row.study.child_counts[row.name]:
        links = format_count(count, "link")
        yield f"its load includes that of {links} under it"
    if row.parent:
        yield f"its uplink is {row.parent}"
