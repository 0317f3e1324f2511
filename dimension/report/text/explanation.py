"""The plain sentences about one link that several questions share."""

from collections.abc import Iterator

from dimension.link.answer import Answer
from dimension.report.tables.links import NOT_PROVEN, TOO_CLOSE, LinkRow
from dimension.report.text.words import (
    format_count,
    format_ports,
    format_risk,
    format_value,
    name_target,
)
from dimension.search.load_cases import MAX_UTILISATION


def explain_need(row: LinkRow, *, is_in_headline: bool) -> str:
    """The load, what is added for busy days, and what for queueing."""
    outcome, subject, case = row.outcome, row.outcome.subject, row.findings.case
    needed = row.answer.capacity
    if row.findings.is_on_installed or row.meets_targets is None:
        needed, side = row.needed, subject.side_of(case)
        if needed is not None:
            cases = side.cases if side else range(len(subject.cases))
            case = max(cases, key=lambda case: subject.cases[case].load)
    load, design = outcome.written(case).load, subject.cases[case].load
    if not design:
        return "it has no load"
    if needed is None:
        busy = f", and {row.format_load(design)} on a busy day" if subject.varies else ""
        return f"its load is {row.format_load(load)}{busy}"
    why = "for queueing" if row.answer.link.flows else "for calls that happen to coincide"
    if (ceiling := subject.ceiling) and needed * ceiling <= load * (1 + 1e-9):
        why = f"to stay within {format_value(ceiling, 'percent')} utilisation"
    elif needed < design:
        why = "since it can be boosted" if row.answer.link.boost else "for traffic turned away"
    amount = row.format_capacity(needed)
    days, rest = (
        _format_change(row, design - load, load),
        _format_change(row, needed - design, load),
    )
    parts = f"its load of {row.format_load(load)}, {days} for busy days, and {rest} {why}"
    if is_in_headline:
        return f"those {amount} are {parts}"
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
        yield f"as demands are estimated, its worst load may be {low} to {high}"
    forth, back = row.needed_bps, row.reverse_needed_bps
    if forth is not None and back is not None and not is_in_headline:
        yield "its two directions need {} and {}".format(*map(row.format_capacity, (forth, back)))
    link = row.answer.link
    if link.calls and link.flows and link.policy != "integrated" and row.stream_capacity_bps:
        yield f"calls may take up to {row.format_capacity(row.stream_capacity_bps)}"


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
        usable = f" ({row.study.plan.usable} usable)" if bundle.usable < 1 else ""
        ports = format_ports(bundle.rate, bundle.count)
        if row.channel_bps and "channel" not in ports:
            ports += f" ({row.format_capacity(bundle.total)})"
        yield f"it has {ports}{usable}, of which the load is {describe_use(row)}"
        if bundle.spares and spares:
            yield f"it must hold with {format_count(bundle.spares, 'member')} down"


def explain_verdict(row: LinkRow, today: Answer | None = None) -> Iterator[str]:
    """What the link has and whether that is enough, by the row's answer or that for `today`."""
    yield from explain_installed(row)
    if not row.bundle:
        return
    state, today = None if today else row.state, today or row.answer
    target, risk = name_target(today.binding, today.link), row.risk_today
    which = f" ({target})" if target else ""
    if state == NOT_PROVEN:
        yield "the run was too short to show whether that is enough"
    elif row.settled_by:
        likely = "enough" if today.meets_targets else "too little"
        yield f"that is probably {likely}, but the verdict hangs on the estimate"
        yield f"it would help most to measure {row.settled_by}"
    elif state == TOO_CLOSE:
        likely = "meets" if today.meets_targets else "misses"
        yield f"it is {TOO_CLOSE}: it {likely} a target{which} by less than the error"
    elif row.has_failures:
        yield "that is enough" if today.meets_targets else f"that misses a target{which}"
        if risk and today.binding != MAX_UTILISATION:
            yield f"with nothing failed, it misses a target on {format_risk(risk)}"
    elif today.meets_targets:
        yield "that is enough" + (f": it misses a target on {format_risk(risk)}" if risk else "")
    else:
        often = f" on {format_risk(risk)}" if risk and today.binding != MAX_UTILISATION else ""
        yield f"that is too little: it misses a target{which}{often}"


def explain_uplinks(row: LinkRow) -> Iterator[str]:
    """The links whose traffic it carries, and the one that carries its own."""
    if count := row.study.child_counts[row.name]:
        links = format_count(count, "link")
        yield f"its load includes that of {links} under it"
    if row.parent:
        yield f"its uplink is {row.parent}"


def _format_change(row: LinkRow, amount: float, load: float) -> str:
    """As in '2 Gb/s more', '20 kb/s less' and 'nothing'."""
    if abs(amount) <= 1e-9 * load:
        return "nothing"
    return f"{row.format_load(abs(amount))} {'more' if amount > 0 else 'less'}"
