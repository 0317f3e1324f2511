"""Numbers, targets and lists in a planner's words."""

from collections.abc import Iterable, Sequence
from datetime import date

from dimension.link.days import DAYS_A_YEAR
from dimension.link.model import Calls, LinkModel
from dimension.plan.plan import Plan
from dimension.report.outputs import RATE
from reports.readable import readable
from reports.tables import Column, Style

_TARGETS = {"max_sojourn": "transfer time", "min_throughput": "throughput", "stability": "load"}
_MEASURES = {"sojourn": "transfer time", "mean_sojourn": "mean transfer time"}
_OF_THE_LINK = {"max_utilisation": "utilisation", "spare_members": "spare members"}


def counted(number: int, noun: str) -> str:
    """As in '1 link' and '2,000 links'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def some_of(number: int, total: int, noun: str = "link", verbs: str = "") -> str:
    """A part of a whole, and then the one of two verbs that agrees with it.

    >>> some_of(1, 6, "link", "misses/miss"), some_of(2, 2, "demand")
    ('1 of 6 links misses', 'both demands')
    """
    subject = {1: f"the {noun}", 2: f"both {noun}s"}.get(total, f"all {counted(total, noun)}")
    if number < total:
        subject = f"{number:,} of {counted(total, noun)}"
    return f"{subject} {verbs.split('/')[number != 1]}" if verbs else subject


def listed(names: Sequence[str], most: int = 5) -> str:
    """The first few names.

    >>> listed("abc"), listed("abcd", 2)
    ('a, b and c', 'a, b and 2 more')
    """
    if len(names) > most:
        names = [*names[:most], f"{len(names) - most:,} more"]
    return " and ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))


def sentences(clauses: Iterable[str | None]) -> str:
    """Each clause with a capital and a full stop. None may start with a user's name for a thing."""
    return " ".join(f"{text[0].upper()}{text[1:].rstrip('.')}." for text in clauses if text)


def rate(bits_a_second: float) -> str:
    """A bit rate in a fitting unit."""
    return readable(bits_a_second, Column("", units=RATE)) if bits_a_second else "0 b/s"


def styled(value: float | date, style: Style) -> str:
    """A number or a date as a column of this style shows it."""
    return readable(value, Column("", style))


def month(day: date) -> str:
    """As in 'Mar 2030'."""
    return styled(day, "plain")


def days_a_year(risk: float) -> str:
    """As in 'about 18 days a year'."""
    days = risk * DAYS_A_YEAR
    if round(days) == DAYS_A_YEAR:
        return "every day of the year"
    return "1 day a year at most" if days < 1 else f"about {counted(round(days), 'day')} a year"


def rule_name(utilisation: float) -> str:
    """As in '70% rule'."""
    return f"{100 * utilisation:.4g}% rule"


def money(amount: float, plan: Plan) -> str:
    """As in '1,200 EUR' and '$1,200'."""
    number, currency = styled(amount, "number"), plan.currency or ""
    return f"{currency}{number}" if len(currency) <= 1 else f"{number} {currency}"


def cost(price: float | None, monthly: float | None, plan: Plan) -> str:
    """As in '1,200 EUR and 40 EUR a month'; empty if there is no price."""
    once = [] if price is None else [money(price, plan)]
    return " and ".join(once if monthly is None else [*once, f"{money(monthly, plan)} a month"])


def money_column(title: str, plan: Plan, spare: int = 0) -> Column:
    """A column of amounts, with their currency in its title."""
    return Column(f"{title} ({plan.currency})" if plan.currency else title, "number", spare=spare)


def target_in_words(binding: str | None, link: LinkModel) -> str | None:
    """As in 'web transfer time' for ``web.max_sojourn``."""
    service, _, field = (binding or "").rpartition(".")
    if not service:
        return binding and _OF_THE_LINK.get(binding, binding)
    is_stream = any(isinstance(each, Calls) and each.name == service for each in link.services)
    refused = "calls refused" if is_stream else "transfers refused"
    return f"{service} {refused if field == 'max_blocking' else _TARGETS.get(field, field)}"


def measures_in_words(text: str, link: LinkModel) -> str:
    """A text with 'voice calls refused' for ``voice.blocking``, and so for each measure."""
    for service in link.services:
        refused = "calls refused" if isinstance(service, Calls) else "transfers refused"
        for measure, words in (_MEASURES | {"blocking": refused}).items():
            text = text.replace(f"{service.name}.{measure}", f"{service.name} {words}")
    return text
