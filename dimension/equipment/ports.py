"""From a capacity to the ports that can be bought, and what they cost."""

import heapq
import math
from bisect import bisect_left
from dataclasses import dataclass
from itertools import compress

from dimension.equipment.installed import Bundle
from dimension.equipment.trunks import Trunk
from dimension.link.answer import Answer
from dimension.link.model import replace
from dimension.plan.plan import Plan
from dimension.plan.values import MOST_MEMBERS, Channels
from dimension.search.load_cases import LoadCases
from queues.caching import cached_property

#: The years of leasing that count in a choice between ports, unless a forecast asks for others.
YEARS = 5
#: The usual rule of thumb fills a link to this share of its capacity.
UTILISATION = 0.7

_ROUNDING = 1e-12
_MOST_TRIES = 32


@dataclass(frozen=True)
class Purchase:
    """A step to `count` ports of `rate`, spares included, of which `bought` are new.

    `price` is of the new ports and `monthly_price` of them all; each is None where the plan gives
    none. A link may not meet its targets even on the best that is on sale. `stranded_rent` is that
    of a circuit which was replaced, and is due each month until its contract ends. A `lead_time`
    of None is the link's.
    """

    rate: float
    count: int
    bought: int
    price: float | None = None
    monthly_price: float | None = None
    meets_targets: bool = True
    stranded_rent: float = 0.0
    lead_time: float | None = None

    @property
    def total(self) -> float:
        """Bits a second of all the ports, before `usable`."""
        return self.rate * self.count

    @property
    def adds_members(self) -> bool:
        """Whether the ports that are there stay in use."""
        return self.bought < self.count

    def count_rent(self, *, is_bound: bool) -> float:
        """All that is paid in a month on these ports, while the old contract `is_bound` or not."""
        return (self.monthly_price or 0.0) + is_bound * self.stranded_rent


@dataclass(frozen=True)
class RuleOfThumb:
    """The capacity that a fixed utilisation asks for, and the port that it would buy."""

    capacity: float
    meets_targets: bool
    port: Purchase


@dataclass(frozen=True)
class PortRange:
    """The rates on sale, in rising order, and the terms on which one link gets them.

    `prices`, `monthly_prices` and `lead_times` have one entry for each rate, or none. `spares` are
    members that are bought beside those that carry the load. Ports that are installed `can_grow` by
    members, unless their directions differ. The plan's `trunks` are on sale to trunks alone.
    """

    rates: tuple[float, ...]
    usable: float = 1.0
    prices: tuple[float, ...] = ()
    monthly_prices: tuple[float, ...] = ()
    discount_rate: float = 0.0
    years: int = YEARS
    spares: int = 0
    can_grow: bool = True
    lead_times: tuple[float, ...] = ()
    trunks: "PortRange | None" = None

    @classmethod
    def of(cls, plan: Plan, years: int = YEARS) -> "PortRange":
        """The ports of a plan."""
        leads = [float(plan.lead_time if t is None else t) for t in plan.lead_times or ()]

        def select(*, channels: bool) -> PortRange:
            kept = [isinstance(port, Channels) == channels for port in plan.ports]
            ports = plan.ports if channels else map(float, plan.ports)
            lists = ports, plan.prices or (), plan.monthly_prices or (), leads
            rates, prices, monthly, own = (tuple(compress(each, kept)) for each in lists)
            usable, discount = 1.0 if channels else float(plan.usable), float(plan.discount_rate)
            return cls(rates, usable, prices, monthly, discount, years, lead_times=own)

        return replace(select(channels=False), trunks=select(channels=True))

    def for_trunk(self, trunk: Trunk) -> "PortRange":
        """The channels that one trunk can buy."""
        assert self.trunks is not None
        return replace(self.trunks, rates=trunk.on_sale)

    @cached_property
    def is_priced(self) -> bool:
        """Whether ports have a price, to buy or to lease."""
        return bool(self.prices or self.monthly_prices or (self.trunks and self.trunks.is_priced))

    def bundle(self, rate: float, working: int) -> Bundle:
        """This many working members, and the spares."""
        return Bundle(rate, working + self.spares, self.spares, self.usable)

    def price(self, rate: float) -> float:
        """What one port costs to buy."""
        return self._look_up(self.prices, rate)

    def monthly_price(self, rate: float) -> float:
        """What one port costs a month. One that is not on sale costs what the next larger does."""
        return self._look_up(self.monthly_prices, rate)

    def discount(self, month: float) -> float:
        """The present value of 1 that is paid after this many months."""
        return math.pow(1 + self.discount_rate, -month / 12)

    def cost(self, rate: float, count: int) -> float:
        """The present cost of buying these ports now and leasing them over the years."""
        return count * (self.price(rate) + self._annuity * self.monthly_price(rate))

    def cost_step(self, step: Purchase) -> float:
        """The present cost of what a step buys, and of its lease over the years."""
        return (step.price or 0.0) + self._annuity * (step.monthly_price or 0.0)

    def count_members(self, rate: float, capacity: float) -> int:
        """The fewest members of this rate whose usable parts add up to the capacity."""
        return max(1, math.ceil(capacity / (rate * self.usable) * (1 - _ROUNDING)))

    def solve_members(self, cases: LoadCases, rate: float, at_least: int) -> int | None:
        """The fewest working members, from `at_least` up, on which the targets are met.

        None if no number will do, as where one flow needs more than a member can give it.
        """

        def holds(working: int) -> bool:
            return self.bundle(rate, working).meets_targets(cases)

        for working in (at_least, at_least + 1):
            if holds(working):
                return working
        if isinstance(rate, Channels):
            least = cases.least_capacity().answer.capacity
            factor = least and working * rate / least
        else:
            factor = cases.member(working).headroom(rate * self.usable)
        if not factor:
            return None
        likely = max(working + 1, math.ceil(working / factor * (1 - 1e-4)))
        most = MOST_MEMBERS if rate < self.rates[-1] else math.inf
        tries = range(likely, likely + _MOST_TRIES) if likely <= most else ()
        return next(filter(holds, tries), None)

    def buy(self, cases: LoadCases, answer: Answer) -> Purchase | None:
        """What to buy for a least capacity plus its error, with the targets confirmed on it.

        With prices it is the cheapest port or bundle of any speed. Without, it is the smallest
        port, or else the smallest bundle of the largest.
        """
        if answer.capacity is None:
            return None
        capacity = capacity_with_error(answer)
        queue = [(*self._rank(r, n), False) for r, n in self._offers(capacity)]
        heapq.heapify(queue)
        *_, fallback, first_rate, _ = queue[0]
        while queue:
            _, working, rate, is_confirmed = heapq.heappop(queue)
            if is_confirmed or self.bundle(rate, working).meets_targets(cases):
                return self._purchase(rate, working, True)
            if self.is_priced or rate == self.rates[-1]:
                enough = self.solve_members(cases, rate, working + 1)
                if enough is not None:
                    heapq.heappush(queue, (*self._rank(rate, enough), True))
        return self._purchase(first_rate, fallback, False)

    def upgrade(
        self, cases: LoadCases, answer: Answer, port: Purchase | None, installed: Bundle
    ) -> Purchase | None:
        """The cheapest step from what is installed: more members, or `port` in its place.

        Without prices the cheaper step is the one that buys less capacity, and members are added
        only to a trunk group, to what is a bundle already, or to what must be one to have spares.
        """
        rate, steps = installed.rate, []
        if port and port.meets_targets:
            steps.append(port)
        is_listed = self.is_priced or isinstance(rate, Channels)
        is_offered = rate in self.rates if is_listed else installed.count + self.spares > 1
        if answer.capacity is not None and self.can_grow and is_offered:
            least = max(
                self.count_members(rate, capacity_with_error(answer)),
                installed.count + 1 - self.spares,
            )
            if working := self.solve_members(cases, rate, least):
                count = working + self.spares
                steps.insert(0, self.step(rate, count, count - installed.count))

        def cost(step: Purchase) -> float:
            return self.cost_step(step) if self.is_priced else step.rate * step.bought

        return min(steps, key=cost, default=None)

    def cheapest_bundle(self, capacity: float) -> Bundle:
        """The best purchase whose working members add up to a capacity, with nothing confirmed."""
        _, working, rate = min(self._rank(*offer) for offer in self._offers(capacity))
        return self.bundle(rate, working)

    def rule_of_thumb(self, cases: LoadCases, utilisation: float) -> RuleOfThumb:
        """What filling the link to a fixed utilisation would buy."""
        capacity = apply_rule(cases.load, utilisation, getattr(self.rates[0], "call_rate", None))
        bundle = self.cheapest_bundle(capacity)
        meets = not capacity or cases.meets_targets(capacity)
        bought = self._purchase(bundle.rate, bundle.working, bundle.meets_targets(cases))
        return RuleOfThumb(capacity, meets, bought)

    def _offers(self, capacity: float) -> list[tuple[float, int]]:
        """Each rate that may be bought, with the fewest working members that hold the capacity."""
        most = MOST_MEMBERS if self.is_priced else 1
        offers = [(rate, self.count_members(rate, capacity)) for rate in self.rates]
        return [(rate, n) for rate, n in offers if n <= most or rate == self.rates[-1]]

    def _rank(self, rate: float, working: int) -> tuple[float, int, float]:
        """A key by which the best purchase sorts first; of equal ones, that with fewest members."""
        if not self.is_priced:
            return rate * working, working, rate
        return float(f"{self.cost(rate, working + self.spares):.12g}"), working, rate

    def _purchase(self, rate: float, working: int, meets_targets: bool) -> Purchase:
        count = working + self.spares
        return replace(self.step(rate, count, count), meets_targets=meets_targets)

    def step(self, rate: float, count: int, bought: int) -> Purchase:
        """The step to `count` ports of this rate, of which `bought` are new, with its prices."""
        price = bought * self.price(rate) if self.prices else None
        monthly = count * self.monthly_price(rate) if self.monthly_prices else None
        return Purchase(rate, count, bought, price, monthly, lead_time=self.lead_time(rate))

    def add_members(self, now: Purchase, more: int) -> Purchase:
        """The step that adds members to these ports, whose rent stays what it is."""
        step = self.step(now.rate, now.count + more, more)
        if (rent := now.monthly_price) is not None:
            rent += more * self.monthly_price(now.rate)
        return replace(step, monthly_price=rent, stranded_rent=now.stranded_rent)

    def lead_time(self, rate: float) -> float | None:
        """That of the least rate on sale from this one up, if ports have their own."""
        times = self.lead_times
        return times[min(bisect_left(self.rates, rate), len(times) - 1)] if times else None

    def _look_up(self, prices: tuple[float, ...], rate: float) -> float:
        """The price of the least rate on sale from this one up; past the fastest, pro rata."""
        at = bisect_left(self.rates, rate)
        if not prices:
            return 0.0
        return prices[at] if at < len(prices) else prices[-1] * rate / self.rates[-1]

    @cached_property
    def _annuity(self) -> float:
        """The present value of 1 a month over the years."""
        return sum(map(self.discount, range(12 * self.years)))


def apply_rule(load: float, utilisation: float, call_rate: float | None) -> float:
    """The capacity that a load fills to this share; for a trunk, in whole channels of this rate."""
    if call_rate is None:
        return load / utilisation
    return call_rate * math.ceil(load / utilisation / call_rate * (1 - _ROUNDING))


def capacity_with_error(answer: Answer) -> float:
    """A least capacity, plus its error if it is an estimate."""
    assert answer.capacity is not None
    is_doubted = answer.method != "exact" and answer.error < math.inf
    return answer.capacity * (1 + answer.error if is_doubted else 1)
