"""Numbers, targets and lists in a planner's words."""

from collections.abc import Iterable, Sequence
from datetime import date
from functools import lru_cache

from dimension.equipment.ports import Purchase
from dimension.link.daily_variation import DAYS_A_YEAR
from dimension.link.model import Calls, LinkModel
from dimension.plan.plan import Plan
from dimension.plan.units import format_quantity
from dimension.plan.values import Channels
from dimension.report.tables.columns import with_currency
from reports.readable import readable
from reports.tables import Column, Style

_TARGETS = {"max_sojourn": "transfer time", "min_throughput": "throughput", "stability": "load"}
_MEASURES = {"sojourn": "transfer time", "mean_sojourn": "mean transfer time"}
_COUNTED = ("channel", "channels")
_OF_THE_LINK = {"max_utilisation": "utilisation", "spare_members": "spare members"}


def name_order(step: Purchase, verb: str = "buy") -> str:
    """As in 'add 1x10 Gb/s', 'buy 100 Gb/s' and 'add 3 channels'."""
    if step.adds_members:
        bought = format_ports(step.rate, step.bought)
        return f"add {'1x' * (step.bought == 1 and not bought.endswith(_COUNTED))}{bought}"
    return f"{verb} {format_ports(step.rate, step.count)}"


def word_order(order: str | None) -> str | None:
    """An order as people read it. For programs, 'buy 10 Gb/s' is 'new 10 Gb/s'."""
    return f"buy {order[4:]}" if order and order.startswith("new ") else order


def format_ports(member_rate: float, count: int) -> str:
    """As in '100 Gb/s', '4x10 Gb/s', '2xE1' and '45 channels'."""
    if not isinstance(member_rate, Channels):
        return f"{count}x" * (count > 1) + _format_port(member_rate)
    size, line = member_rate.size, member_rate.line
    return str(Channels.of(count) if size == 1 else Channels.of(size, count, line))


@lru_cache(maxsize=1024)
def _format_port(rate: float) -> str:
    return format_quantity(rate, "rate", 6)


def format_count(number: int, noun: str) -> str:
    """As in '1 link' and '2,000 links'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def format_part(number: int, total: int, noun: str = "link", verbs: str = "") -> str:
    """A part of a whole, and then the one of two verbs that agrees with it.

    >>> format_part(1, 6, "link", "misses/miss"), format_part(2, 2, "demand")
    ('1 of 6 links misses', 'both demands')
    """
    subject = {1: f"the {noun}", 2: f"both {noun}s"}.get(total, f"all {format_count(total, noun)}")
    if number < total:
        subject = f"{number:,} of {format_count(total, noun)}"
    return f"{subject} {verbs.split('/')[number != 1]}" if verbs else subject


def format_list(names: Sequence[str], most: int = 5, conjunction: str = "and") -> str:
    """The first few names.

    >>> format_list("abc"), format_list("abcd", 2)
    ('a, b and c', 'a, b and 2 more')
    """
    if len(names) > most:
        names = [*names[:most], f"{len(names) - most:,} more"]
    return f" {conjunction} ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))


def make_sentences(clauses: Iterable[str | None]) -> str:
    """Each clause with a capital and a full stop. None may start with a user's name for a thing."""
    return " ".join(f"{text[0].upper()}{text[1:].rstrip('.')}." for text in clauses if text)


def format_value(value: float | date, style: Style) -> str:
    """A number or a date as a column of this style shows it."""
    return readable(value, Column("", style))


def format_month(day: date) -> str:
    """As in 'Mar 2030'."""
    return format_value(day, "plain")


def format_risk(risk: float) -> str:
    """As in 'about 18 days a year'."""
    days = risk * DAYS_A_YEAR
    if round(days) == DAYS_A_YEAR:
        return "every day of the year"
    often = f"about {format_count(round(days), 'day')} a year"
    return "less than 1 day a year" if days < 1 else often


def format_allowed_risk(risk: float, allowed: float) -> str:
    """As in 'about 8 days a year, where up to 18 are allowed'."""
    most = allowed * DAYS_A_YEAR
    is_telling = 1 <= risk * DAYS_A_YEAR <= most
    return format_risk(risk) + f", where up to {most:.0f} are allowed" * (is_telling and most >= 2)


def name_rule(utilisation: float) -> str:
    """As in '70% rule'."""
    return f"{100 * utilisation:.4g}% rule"


def introduce_rule(utilisation: float) -> str:
    """The rule of thumb at the start of a sentence, for a reader who may not know it."""
    meaning = f"keep each link under {100 * utilisation:.4g}% utilisation"
    return f"Sizing by the {name_rule(utilisation)} ({meaning})"


def format_money(amount: float, plan: Plan) -> str:
    """As in '1,200 EUR' and '$1,200'."""
    number, currency = format_value(amount, "number"), plan.currency or ""
    return f"{currency}{number}" if len(currency) <= 1 else f"{number} {currency}"


def format_cost(price: float | None, monthly: float | None, plan: Plan) -> str:
    """As in '1,200 EUR and 40 EUR a month'; empty if there is no price."""
    parts = [] if price is None else [format_money(price, plan)]
    if monthly is not None:
        parts.append(f"{format_money(monthly, plan)} a month")
    return " and ".join(parts)


def price_order(step: Purchase, plan: Plan) -> str:
    """As in "add 1x10 Gb/s, for 900 EUR (the link's lease becomes 80 EUR a month)"."""
    text = name_order(step)
    if step.price is not None:
        text += f", for {format_money(step.price, plan)}"
    if step.monthly_price is not None:
        text += f" (the link's lease becomes {format_money(step.monthly_price, plan)} a month)"
    return text


def money_column(title: str, plan: Plan, spare: int = 0) -> Column:
    """A column of amounts, with their currency in its title."""
    return Column(with_currency(title, plan.currency), "number", spare=spare)


def name_target(binding: str | None, link: LinkModel) -> str | None:
    """As in 'web transfer time' for ``web.max_sojourn``."""
    service, _, field = (binding or "").rpartition(".")
    if not service:
        return binding and _OF_THE_LINK.get(binding, binding)
    is_stream = any(isinstance(each, Calls) and each.name == service for each in link.services)
    refused = "calls refused" if is_stream else "transfers refused"
    return f"{service} {refused if field == 'max_blocking' else _TARGETS.get(field, field)}"


def name_measures(text: str, link: LinkModel) -> str:
    """A text with 'voice calls refused' for ``voice.blocking``, and so for each measure."""
    for service in link.services:
        refused = "calls refused" if isinstance(service, Calls) else "transfers refused"
        for measure, words in (_MEASURES | {"blocking": refused}).items():
            text = text.replace(f"{service.name}.{measure}", f"{service.name} {words}")
    return text
