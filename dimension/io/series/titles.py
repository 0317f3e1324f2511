"""Parsing a column's title, or a label, into a name, a direction, a unit and a statistic.

A word such as max, up or drop may as well be part of a link's name. So a title only proposes a
meaning; `channels` and `naming` accept it where the titles around it agree.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, Self, TypeAlias

from dimension.io.cells.directions import DOWN, IN, OUT, UP
from dimension.plan.spelling import normalise
from dimension.plan.units import COUNTS, Kind, is_unit, parse_unit, split_unit
from dimension.traffic.coarse import Statistic
from dimension.traffic.measurements import Direction

#: What a column may hold besides mean traffic: an extreme or a percentile, a sum of other
#: columns, the port speed, or something else altogether. A suspect title has a word for something
#: else beside other words, and may be a link's name, as Drop Zone is.
Role: TypeAlias = Literal["traffic", "extreme", "total", "speed", "other", "suspect"]

#: Titles that say what a column holds, and not of which link.
_NOT_NAMES = {"", "value", "values", "traffic", "load", "rate", "volume", "count", "throughput"}
#: Titles of the columns that are added to a series to analyse it.
_ANNOTATIONS = re.compile(
    r"(?:is_?)?(?:year|month|week(?:day|end)?|day(?:_?of_?week)?|hour|minute|holiday|anomaly|index)"
)
#: The titles of labels that name a link, the likeliest first, and of those that say where it is.
LINK_LABELS = (
    *("link", "interface", "ifname", "ifdescr", "circuit", "port", "cell", "trunk", "name", "id"),
    *("if", "item", "sensor", "ifalias", "ifindex"),
)
HOST_LABELS = ("host", "hostname", "instance", "agent_host", "node", "router", "switch", "device")
#: A pattern for the braces of a PromQL selector, whose strings may hold any character.
PROMQL_MATCHERS = r"""\{(?:[^{}"'`#]|"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|`[^`]*`)*\}"""
UNIT_EXAMPLES = "Mb/s, Erl, or bits, bytes, MB or calls in each interval"

_SI = {"kilo": "k", "mega": "M", "giga": "G", "tera": "T"}
_WORDS = {
    "in": " ".join(IN),
    "out": " ".join(OUT),
    "down": " ".join(DOWN),
    "up": " ".join(UP),
    "extreme": "max maximum maximal peak min minimum percentile pctl nth stddev",
    "total": "total sum combined both overall gesamt",
    "speed": "capacity highspeed",
    "other": "error errors err errs discard discards discarded drop drops dropped packet packets "
    "pkts pps ucast nucast unicast multicast broadcast unknown protos coverage downtime uptime "
    "latency rtt jitter loss cpu temperature status availability ns ms num samples date time "
    "datetime timestamp duration interval step threshold limit archive type period commit "
    "committed cir protocols user phy baseline predicted secs span",
    # These are never measured in bits a second, so beside such a unit they are part of a name.
    "gauge": "memory mem ram swap heap disk storage buffers cached temp fan voltage humidity power "
    "signal noise rssi rsrp rsrq snr sinr cinr cqi ccq mcs bler prb airtime modulation frequency "
    "freq dbm users clients sessions connections retries retransmits collisions crc nanoseconds",
    # Dropped from a name, and dropped only if no name is left beside them.
    "noise": "if hc traffic value values avg average mean raw rate irate volume counter speed "
    "throughput utilization utilisation util usage percent per sec second",
    "filler": "interface port link net network node bandwidth load count data used current of",
}
_CLASS = {word: name for name, words in _WORDS.items() for word in words.split()}
_DIRECTIONS: dict[str, Direction] = {"in": "in", "out": "out", "down": "in", "up": "out"}
_STATISTICS: dict[Statistic, set[str]] = {
    "means": {"avg", "average", "averages", "mean", "means"},
    "maxima": {"max", "maximum", "maximal", "maxima", "peak", "peaks"},
}
_ROLES: tuple[Role, ...] = ("other", "extreme", "speed", "total")

_AMOUNT = r"(?:[kmgt]i?|kilo|mega|giga|tera)?(?:bits?|bytes?|octets?)"
#: Words that are run together with others. Short ones for gauges would cut up names, such as Ramin.
_JOINED = [word for word, kind in _CLASS.items() if kind != "gauge" or len(word) > 4]
_PIECE = "|".join([_AMOUNT, r"[kmgt]?bps", r"[kmgt]i?b", *sorted(_JOINED, key=len, reverse=True)])
_FIRST_PIECE = re.compile(rf"(?i)(?:{_PIECE})(?=(?:{_PIECE})*$)")
_UNIT = re.compile(
    rf"(?i)(?<![^\W_])(?<!\d\s)(?:(?P<amount>{_AMOUNT}|(?:[kmgt]i?)?b)"
    rf"(?:\s*/\s*|[\s_]+per[\s_]+)s(?:ec(?:ond)?)?|[kmgt]?bps|{_AMOUNT}|percent)(?![^\W_])|(?<!\d)%"
)
_OTHER_UNIT = re.compile(
    r"[(\[](?:dB[mi]?|m?[WVA]|°[CF]?|[mµun]s|[kMG]?Hz|rpm|k?pps|(?:#|p|pkts?|packets)/s)[)\]]$"
)
_PERCENTILE = re.compile(
    r"(?i)(?<![^\W_])(?:p9\d|9\d ?(?:th|%)(?:ile)?|9\d(?= percentile))(?![^\W_])"
)
_RATE_QUERY = re.compile(r"(?i)\s*(8\s*\*\s*)?i?rate\(\w*(?:bytes|octets)[^()]*\)(\s*\*\s*8)?\s*")
#: A Prometheus recording rule, whose name ends in what was done to the counter.
_RATE_RULE = re.compile(r"(?i)(bit|byte|octet)s(?:_\w+)?:(?:\w+_)?i?rate\w*\s*$")
_INCREASE = re.compile(
    r"(?i)(?:^increase\(\w*(?:bytes|octets)[^()]*\[(\d+[smh])\]\)"
    r"|(?:bytes|octets)(?:_\w+)?:(?:\w+_)?increase(\d+[smh]))\s*$"
)
#: Words that leave open whether the bytes beside them are of an interval or of a second.
_PERHAPS_A_RATE = {"rate", "irate", "speed", "avg", "average", "mean", "derivative"}
_A_SUM = {"total", "sum", "volume", "delta", "increase", "difference", "interval"}
#: The counters of Linux, Telegraf and node_exporter. One that does not rise was turned into
#: something else by a query, which the title does not show.
_COUNTER_NAME = re.compile(r"(?:[rt]x|receive|transmit)_bytes|bytes_(?:recv|sent)")
_TOKEN = re.compile(r"[^\W_]+")
_CAMEL_GAP = re.compile(r"(?<=[a-z\d])(?=(?:In|Out|Rx|Tx)$)|(?<=^Mem)(?=[A-Z])")
_BOTH_WAYS = re.compile(r"(?i)\b(?:(?:in|out|[rt]x|[du]l) ?\+ ?)(?:in|out|[rt]x|[du]l)\b")
_PER_SECOND_LAST = re.compile(r"(?i)\b(bits|bytes) (received|sent|total|in|out) ?/ ?s(?:ec)?\b")
_ZABBIX_KEY = re.compile(r'net\.if\.(in|out)\["?(?:if\w+Octets\.)?([^],"]*).*?\]')
_LABELS = re.compile(r'\{((?:\s*\w+\s*=\s*"[^"]*"\s*,?)*)\}')


@dataclass(frozen=True)
class TrafficUnit:
    """A value times `factor` is a load of this `kind`, or else its amount `per_interval`.

    The kind share is a share of the port speed. `text` is the unit as it was written.
    """

    kind: Kind
    factor: float
    per_interval: bool
    text: str = field(compare=False)

    @classmethod
    def read(cls, unit: str) -> Self:
        """Read a unit. Raises ValueError with the fix."""
        text = re.sub(r"(?i)\s*(?:/|\bper\b)\s*(?:interval|sample|step)$", "", unit.strip())
        text = re.sub(r"(?i)^(kilo|mega|giga|tera)", lambda word: _SI[word[0].lower()], text)
        text = re.sub(r"(?i)^percent$", "%", re.sub(r"(?i)octets?", "bytes", text))
        if text.lower() in COUNTS:
            return cls("arrivals", 1.0, True, unit)
        factor, kind = parse_unit(text if is_unit(text) else "")
        if kind not in ("size", "rate", "arrivals", "erlangs", "share"):
            raise ValueError(f"'{unit}' is not a unit of traffic; use {UNIT_EXAMPLES}")
        return cls("rate" if kind == "size" else kind, float(factor), kind == "size", unit)

    @property
    def of_calls(self) -> bool:
        """Whether it counts calls, and not bits."""
        return self.kind in ("arrivals", "erlangs")


@dataclass(frozen=True)
class Title:
    """A title, read.

    `name` is the title less its unit, and `core` that less the words of direction and statistic;
    both are empty if it names no link. A `firm` unit is one that --unit may not contradict. A
    `vague` one, such as the octets of ifInOctets, may be of a counter, an interval or a second.
    Plain bytes with no word for a sum beside them are `bare`, and likely an interval's. `counter`
    is the width in bits that an SNMP name implies. `service` is set where the title of a long
    series' values is a built-in service. `statistic` is what its words call the values.
    """

    name: str = ""
    core: str = ""
    direction: Direction = ""
    role: Role = "traffic"
    unit: str = ""
    firm: bool = False
    vague: bool = False
    raw: bool = False
    counter: int | None = None
    service: str = ""
    statistic: Statistic = "values"
    bare: bool = False

    def for_link(self, name: str) -> "Title":
        """The same, for the link of this name. A direction in the name counts if it has none."""
        core, direction = (name, self.direction) if self.direction else split_direction(name)
        name, core = f"{name} {self.name}".strip(), f"{core} {self.core}".strip()
        return replace(self, name=name, core=core, direction=direction)


def read_title(text: str) -> Title:
    """The meaning that a title proposes.

    >>> title = read_title("Gi0/1 In_Maxbps")
    >>> title.core, title.direction, title.role, title.unit
    ('Gi0/1', 'in', 'extreme', 'bps')
    """
    if selector := _LABELS.search(text):
        labels = dict(re.findall(r'(\w+)\s*=\s*"([^"]*)"', selector[1]))
        return read_labelled_title(labels, text.replace(selector[0], " "))
    name, unit = _split_stated_unit(text)
    spaced = _separate_words(text)
    words = [word.lower() for word in _TOKEN.findall(spaced)]
    found = list(_UNIT.finditer(spaced))
    rest = _UNIT.sub("\0", _separate_words(name))
    direction = _take_direction(rest)[0] or _take_direction(spaced)[0]
    core, role = _strip_known_words(rest, direction, is_bit_rate(unit or find_rate_unit(spaced)))
    role = "other" if _OTHER_UNIT.search(text) else "suspect" if role == "other" and core else role
    role = "other" if _ANNOTATIONS.fullmatch(normalise(text)) else role
    firm, vague = bool(unit), False
    if "raw" in words and {"speed", "volume"} & set(words) and not unit:
        unit = "B/s" if "speed" in words else "bytes"  # PRTG's raw values
    elif query := _RATE_QUERY.fullmatch(text):
        unit = "b/s" if query[1] or query[2] else "B/s"
    elif rule := _RATE_RULE.search(text):
        unit = "b/s" if rule[1].lower() == "bit" else "B/s"
    elif window := _INCREASE.search(text):  # which need not be the step
        length = window[1] or window[2]
        unit = "bytes/" + length + "in" * length.endswith("m")
    elif found and not unit:
        unit = f"{found[-1]['amount']}/s" if found[-1]["amount"] else found[-1][0]
        stems = {re.sub(r"\d+[smh]$", "", word) for word in words}  # rate5m
        vague = _is_bits_or_bytes(unit) and (
            "byte" not in unit.lower() or bool(stems & _PERHAPS_A_RATE)
        )
        firm = not core and not _is_bits_or_bytes(unit)
    if firm and not text.endswith((")", "]")) and _is_bits_or_bytes(unit):
        firm = False  # rx_bytes is as often a rate
    statistic = find_statistic(words)
    if unit.lower() == "bytes" and statistic == "means":
        firm, vague = False, True  # of readings whose length is not told
    if words[:1] == ["if"] and "speed" in "".join(words):
        role, unit = "speed", unit or ("Mb/s" if "highspeed" in words else "b/s")
    snmp = "if" in words and "octets" in words
    counter = (64 if "hc" in words else 32) if snmp else None
    anonymous = normalise(name) in _NOT_NAMES or (
        not core and len(_TOKEN.findall(_separate_words(name))) > 1
    )
    name = "" if anonymous else name
    title = Title(name, core, direction, role, unit, firm, vague, "raw" in words, counter)
    bare = unit.lower() == "bytes" and not firm and not names_a_sum(text)
    vague |= bare and bool(_COUNTER_NAME.search(text))
    return replace(title, vague=vague, statistic=statistic, bare=bare)


def names_a_sum(text: str) -> bool:
    """Whether a title says that its values were summed over their interval."""
    return not _A_SUM.isdisjoint(_TOKEN.findall(_separate_words(text).lower()))


def find_statistic(words: Iterable[str]) -> Statistic:
    """The statistic that these lower-case words name. The maxima of averages are maxima."""
    named = [name for word in words for name, known in _STATISTICS.items() if word in known]
    return "maxima" if "maxima" in named else "means" if named else "values"


def read_labelled_title(labels: Mapping[str, str], metric: str = "") -> Title:
    """The title of a Prometheus series: its host and interface, and its metric's words."""
    known = {normalise(key).strip("_"): value for key, value in labels.items() if key != "__name__"}
    title = read_title(f"{labels.get('__name__', metric)} {known.pop('direction', '')}".strip())
    link = next((key for key in (*LINK_LABELS, "device") if key in known), "")
    host = next((key for key in HOST_LABELS if key in known and key != link), "")
    name = " ".join(known[key] for key in (host, link) if key) or " ".join(known.values())
    if title.direction and name:
        title = replace(title, name="", core="")
    # A sample is of an instant, so bytes that are no counter are not plainly those of a step.
    return replace(title, vague=_is_bits_or_bytes(title.unit)).for_link(name)


def find_query_unit(query: str) -> str:
    """The unit of a PromQL rate of bytes, which may be summed or times 8; empty for any other.

    >>> find_query_unit('8 * sum by (instance) (rate(ifHCInOctets{ifName=~"Gi.*"}[5m]))')
    'b/s'
    >>> find_query_unit("rate(node_network_transmit_bytes_total[5m])")
    'B/s'
    >>> find_query_unit("rate(ifHCInOctets[5m]) / 1e6"), find_query_unit("rate(rx_kbytes[5m])")
    ('', '')
    """
    text = re.sub(rf"{PROMQL_MATCHERS}|\b(?:by|without)\s*\([^()]*\)|\s", "", query)
    text = re.sub(r"\b(?:sum|max)\((.*)\)", r"\1", text)
    if re.search(r"(?i)(?:kilo|mega|giga|tera|bi|[_(][kmgt]i?)_?(?:bytes|octets)", text):
        return ""
    if (rate := _RATE_QUERY.fullmatch(text)) and not (rate[1] and rate[2]):
        return "b/s" if rate[1] or rate[2] else "B/s"
    return read_title(text).unit if text.startswith("increase(") and _INCREASE.match(text) else ""


def split_direction(name: str) -> tuple[str, Direction]:
    """A name without its word of direction, and that direction.

    >>> split_direction("LOND_NEWY_out"), split_direction("Berlin")
    (('LOND_NEWY', 'out'), ('Berlin', ''))
    """
    direction, rest = _take_direction(_separate_words(name))
    return _close_gaps(rest) if direction else name, direction


def find_rate_unit(text: str) -> str:
    """The rate that a line of a title block names as a unit, as in "bits per second"."""
    found = _UNIT.search(text)
    if found and found["amount"]:
        return f"{found['amount']}/s"
    return found[0] if found and found[0].lower().endswith("bps") else ""


def is_bit_rate(unit: str) -> bool:
    """Whether a unit is bits a second or erlangs, in which only traffic is measured."""
    return bool(re.fullmatch(r"[A-Za-z]*(?:(?:b|(?i:bits?))/s(?:ec)?|(?i:bps))|(?i:erl\w*)", unit))


def _split_stated_unit(title: str) -> tuple[str, str]:
    """A title without the unit that it ends with, and that unit."""
    name, unit = split_unit(title)
    if not title.endswith((")", "]")):
        # Without brackets, a symbol such as GB is a unit only after a word such as traffic.
        if not unit:
            unit = re.split(r"[\s_]", title)[-1]
            name = title.removesuffix(unit).rstrip(" _")
        symbol = unit.lower().endswith("b") and _strip_known_words(_separate_words(name), "in")[0]
        if len(unit) == 1 or symbol:
            unit = ""
    first = re.split(r"/|\s+per\s", unit)[0]
    counted = normalise(first) in (*COUNTS, "octets")
    known = counted or (any(map(is_unit, (unit, first))) and not _is_time(unit))
    return (name, unit) if known else (title, "")


def _is_bits_or_bytes(unit: str) -> bool:
    """Whether a unit is bits or bytes in words, with no time."""
    return bool(re.fullmatch(f"(?i){_AMOUNT}", unit))


def _is_time(text: str) -> bool:
    try:
        return parse_unit(text)[1] == "time"
    except ValueError:
        return False


def _separate_words(text: str) -> str:
    """The text with known words that were run together set apart: ifHCInOctets, eth0In."""
    text = _BOTH_WAYS.sub("total", _ZABBIX_KEY.sub(r"\2 \1", text))
    text = text.replace("Octets_delta", "Octets volume")  # LibreNMS's
    text = _PER_SECOND_LAST.sub(r"\2 \1/s", text)
    text = re.sub(r"\[(?:\d+[smh]|\$\w+)\]|\*\s*8\b|^8\s*\*", "", text)  # a Prometheus query

    def separate(token: re.Match[str]) -> str:
        pieces, rest = [], token[0]
        while len(rest) < 40 and (piece := _FIRST_PIECE.match(rest)):
            pieces.append(piece[0])
            rest = rest[piece.end() :]
        return " ".join(pieces) or _CAMEL_GAP.sub(" ", rest)

    return _TOKEN.sub(separate, text)


def _take_direction(spaced: str) -> tuple[Direction, str]:
    """The direction, and the text with NUL for its word. In and out count before up and down."""

    def likelihood(word: re.Match[str]) -> tuple[bool, bool, int]:
        return _CLASS[word[0].lower()] in ("in", "out"), word[0].lower() != "in", word.start()

    words = [word for word in _TOKEN.finditer(spaced) if _CLASS.get(word[0].lower()) in _DIRECTIONS]
    if not (best := max(words, key=likelihood, default=None)):
        return "", spaced
    return _DIRECTIONS[_CLASS[best[0].lower()]], spaced[: best.start()] + "\0" + spaced[
        best.end() :
    ]


def _strip_known_words(spaced: str, direction: Direction, in_bits: bool = True) -> tuple[str, Role]:
    """What is left of a title without its known words, and the role that those give it."""

    def classify(word: str) -> str | None:
        found = _CLASS.get(word.lower())
        return found if found != "gauge" else None if in_bits else "other"

    spaced = _PERCENTILE.sub("percentile", _take_direction(spaced)[1])
    spaced = re.sub(r"(?i)^all(?:[ _](?:links|ports|interfaces))?(?=[\0\W_]*$)", "total", spaced)
    classes = set(map(classify, _TOKEN.findall(spaced)))
    role: Role = next((role for role in _ROLES if role in classes), "traffic")
    if role == "total" and direction:
        role = "traffic"  # the total of an interval
    if classes <= {*_ROLES, "noise", "filler"}:
        return "", role
    rest = _TOKEN.sub(lambda w: "\0" if classify(w[0]) in (*_ROLES, "noise") else w[0], spaced)
    return _close_gaps(rest), role


def _close_gaps(text: str) -> str:
    """The text without the words that were replaced by NUL, nor the marks that set them off."""
    text = re.sub(r"[(\[][\0\s]*[)\]]", "\0", text)
    text = re.sub(r"([\s_:.,|-]*)\0[\0\s_:.,|-]*", lambda gap: gap[1][-1:] or " ", text)
    return text.strip(" _:.,|-/")
