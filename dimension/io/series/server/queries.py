"""The PromQL that is sent: the exporters' interfaces, a plan's hosts, and the times of scrapes."""

import json
import re
from collections.abc import Collection, Iterator, Sequence
from math import ceil
from typing import NamedTuple

from dimension.io.series.titles import HOST_LABELS, PROMQL_MATCHERS

#: The seconds for which Prometheus gives a scrape again, unless it is told otherwise.
LOOKBACK = 300

_SELECTOR = re.compile(rf"\s*(?:[\w:]+\s*(?:{PROMQL_MATCHERS})?|{PROMQL_MATCHERS})\s*")
_LOOPBACK = r"(?i)lo[0-9.]*|(software )?loopback( interface)? ?[0-9]*"
_NO_LOOPBACK = f'device!~"lo0?",ifName!~"{_LOOPBACK}",ifDescr!~"{_LOOPBACK}"'
#: Each metric, and the expression for it where that is more than its name. @ is for the matchers.
_INTERFACES = {
    "node_network_receive_bytes_total": "",
    "node_network_transmit_bytes_total": "",
    "node_network_speed_bytes": "",
    "ifHCInOctets": "",
    "ifHCOutOctets": "",
    "ifInOctets": "ifInOctets@ unless ifHCInOctets@",
    "ifOutOctets": "ifOutOctets@ unless ifHCOutOctets@",
    # ifSpeed ends at 4.3 Gb/s, and ifHighSpeed rounds to whole Mb/s.
    "ifSpeed|ifHighSpeed": "label_replace((ifHighSpeed@ > 100) * 1e6 or ifSpeed@ > 0 "
    'or ifHighSpeed@ * 1e6, "__name__", "ifSpeed", "", "")',
}
#: It selects all that is asked for where no query is given.
ALL_INTERFACES = f'{{__name__=~"{"|".join(_INTERFACES)}"}}'


class Query(NamedTuple):
    """An expression, and the `selector` of the stored series that it gives, where that is known."""

    expression: str
    selector: str = ""

    def write_values(self, step: float) -> str:
        """The PromQL for the value at each step."""
        return _look_back(self.expression, step) if self.selector else self.expression

    def write_times(self, metric: str, step: float) -> str:
        """The PromQL for the times at which one metric's values were scraped."""
        named = f"{{__name__={json.dumps(metric)},{self.selector[1:]}"
        return _look_back(f"timestamp({named if self.selector[0] == '{' else self.selector})", step)


def read_query(text: str) -> Query:
    """A user's query, with its selector if it is no more than one."""
    return Query(text, text.strip() if _SELECTOR.fullmatch(text) else "")


def list_interface_queries(devices: Sequence[str], labels: Collection[str]) -> Iterator[Query]:
    """The queries for the interfaces of these devices, or of all, whose series have `labels`."""
    names = "|".join(map(re.escape, sorted(set(devices))))
    hosts = json.dumps(rf"(?i)\[?({names})\]?(\.[^:]*)?(:[0-9]+)?", ensure_ascii=False)
    keys = [key for key in labels if key.lower() in HOST_LABELS]
    # A series that has its host in two labels is asked for by the first alone.
    choices = [
        "".join(f",{other}!~{hosts}" for other in keys[:at]) + f",{key}=~{hosts}"
        for at, key in enumerate(keys)
    ]
    for choice in choices if devices else [""]:
        matchers = _NO_LOOPBACK + choice
        for metric, expression in _INTERFACES.items():
            selector = f'{{__name__=~"{metric}",{matchers}}}'
            yield Query(expression.replace("@", f"{{{matchers}}}") or selector, selector)


def _look_back(expression: str, step: float) -> str:
    """An expression that gives the last value in each step, even in one that outlasts LOOKBACK."""
    if step <= LOOKBACK:
        return expression
    inner = step / ceil(step / LOOKBACK)
    return f"last_over_time(({expression})[{step:.0f}s:{inner:.0f}s])"
