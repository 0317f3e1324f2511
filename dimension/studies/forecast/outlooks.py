"""Which growth, season and doubt hold for each load of a plan, and its planned changes.

A demand's own field comes first, then that of the link which carries it, then the service's, and
then the setting. A growth that `busy-hour` only assumed gives way to any that was typed.
"""

import random
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from dimension.errors import InputError
from dimension.link.daily_variation import DayFactor
from dimension.link.outlook import Outlook, to_deviation
from dimension.plan.fields import Change, Demand, Link
from dimension.plan.growth import has_assumed_growth
from dimension.plan.plan import Plan
from dimension.plan.subscribers import Group, are_in_load
from dimension.plan.units import format_quantity
from dimension.plan.values import Load
from dimension.studies.forecast.months import Calendar
from dimension.studies.link_models import Intensities, ModelBuilder
from queues.arguments import Floats, Integers

GrowthSource: TypeAlias = Literal["given", "measured", "assumed"]


class LoadPart(NamedTuple):
    """A kind of load whose amounts add up, as they all move alike.

    Its loads hold in the month `as_of`, counted from the forecast's first. One that a change adds
    `begins` in some month.
    """

    service: str
    outlook: Outlook
    day: DayFactor
    as_of: int
    begins: int | None
    source: GrowthSource

    @property
    def is_as_written(self) -> bool:
        """Whether it is just the amount written in the forecast's first month."""
        return not self.as_of and self.begins is None and self.outlook.level == 1

    def follow(self, months: Integers, *, swings: bool = True) -> Floats:
        """Its load in these months, over the amount written; on its trend, if nothing `swings`."""
        outlook, ages = self.outlook, months - self.as_of
        if self.begins is not None:
            then = outlook.follow_trend(np.array(self.begins - self.as_of))
            return np.asarray((months >= self.begins) * outlook.follow_trend(ages) / then)
        if swings:
            return outlook.follow_path(ages)
        return outlook.trend_level * outlook.follow_trend(ages)


#: The intensity of each part, as written.
Parts: TypeAlias = dict[LoadPart, float]


class FutureModels(ModelBuilder):
    """Builds models that have every service which a link will carry, and the parts of its load.

    `growth` gives services a yearly growth in place of any other.
    """

    def __init__(self, plan: Plan, calendar: Calendar, growth: Mapping[str, float]) -> None:
        super().__init__(plan)
        self._calendar, self._growth = calendar, growth
        self._changes: dict[tuple[str, str | None], list[Change]] = defaultdict(list)
        for change in plan.changes:
            key = ("link", change.link) if change.link else ("demand", change.demand)
            self._changes[key].append(change)
        self._marks: dict[object, float] = defaultdict(random.Random(0).random)

    def _offer_own(self, source: Link | Demand) -> Floats:
        """All that it ever offers, and a last column by which unlike futures are told apart."""
        most, mark = self.add_up_loads(source), 0.0
        for part, intensity in self._split_own_load(source).items():
            if part.begins is not None:
                most[part.service] = most.get(part.service, 0.0) + max(intensity, 0.0)
            mark += intensity * self._marks[part, self.make_growth_key(source)]
        return np.append(self.layout.make_row(most, self.day_factor(source)), mark)

    @staticmethod
    def make_growth_key(record: Link | Demand) -> object:
        """A key that is equal for links that treat a demand alike, and for demands so treated."""
        return record.growth, record.growth_high, record.season, getattr(record, "fitted", None)

    def split_load(self, source: Link | Demand, carrier: Link | None = None) -> Parts:
        """The parts of a link's load, or of a demand as it is on the link that carries it."""
        parts, *others = (self._split_own_load(s, carrier) for s in self.list_sources(source))
        for part, intensity in (pair for other in others for pair in other.items()):
            parts[part] += intensity
        return parts

    def carry_group(self, link: Link, group: Group) -> tuple[float, Intensities, Intensities]:
        """The same in the first month. Growth by then adds subscribers or, if their number is
        finite or goes with a load, makes each busier."""
        count, written, design = super().carry_group(link, group)
        own = {p.service: p for p in self._split_own_load(link) if p.begins is None}
        grown = {n: float(own[n].follow(np.array(0))) if n in own else 1.0 for n in written}
        design = {name: each / link.load_level for name, each in design.items()}
        if link.population == "finite" or are_in_load(link, self._plan):
            both = ({n: each * grown[n] for n, each in own.items()} for own in (written, design))
            return count, next(both), next(both)
        bits = {name: each * self.layout.bits[name] for name, each in written.items()}
        factor = (
            sum(bits[n] * grown[n] for n in bits) / sum(bits.values()) if any(bits.values()) else 1
        )
        return count * factor, written, design

    def find_subscriber_growth(self, link: Link, group: Group) -> tuple[tuple[str, float], ...]:
        return tuple((name, self.find_outlook(name, link)[0].growth) for name in group.each)

    def _split_own_load(self, source: Link | Demand, carrier: Link | None = None) -> Parts:
        as_of, day = self._find_as_of(source), self.day_factor(source)
        loads: list[tuple[int | None, dict[str, float]]] = [(None, self.add_up_loads(source))]
        for change, load in self._list_changes(source):
            if (month := self._calendar.month_of(change.month)) >= as_of:
                loads.append((month, self.read_loads(load)))
        parts: Parts = defaultdict(float)
        for begins, intensities in loads:
            for name, intensity in intensities.items():
                if intensity:
                    outlook, growth_source = self.find_outlook(name, source, carrier)
                    parts[LoadPart(name, outlook, day, as_of, begins, growth_source)] += intensity
        return parts

    def find_outlook(
        self, service: str, source: Link | Demand, carrier: Link | None = None
    ) -> tuple[Outlook, GrowthSource]:
        """The outlook of one service's load, and where its growth came from."""
        own = (source,) if carrier is None else (source, carrier)
        growth, high, growth_source = self._choose_growth(service, own)
        doubt = to_deviation(high, growth)
        if service in self._growth:
            growth, growth_source = self._growth[service], "given"
        season = next((each.season for each in (*own, self._plan) if each.season), ())
        turn = self._calendar.day(self._find_as_of(source)).month - 1
        level = source.load_level if isinstance(source, Link) else 1.0
        outlook = Outlook(
            growth=growth,
            season=(*season[turn:], *season[:turn]),
            level=level,
            trend_level=getattr(source, "trend_level", None) or level,
            growth_doubt=doubt,
            level_doubt=to_deviation(source.level_doubt or 0.0),
            wander=to_deviation(source.wander or 0.0),
        )
        return outlook, growth_source

    def list_past_changes(self) -> list[Change]:
        """The changes from before the month of their loads, which are taken to include them."""
        sources: list[Link | Demand] = [*self._plan.links, *self._plan.demands]
        return [
            change
            for source in sources
            for change, _ in self._list_changes(source)
            if self._calendar.month_of(change.month) < self._find_as_of(source)
        ]

    def find_negative_loads(self, source: Link | Demand) -> Iterator[str]:
        """A fault for each service of which the changes take away more than there is."""
        taking = [
            (self._calendar.month_of(change.month), change, name, load)
            for change, loads in self._list_changes(source)
            for name, load in loads.items()
            if load.value < 0
        ]
        parts, faulty = self._split_own_load(source) if taking else {}, set()
        for month, change, name, load in sorted(taking, key=lambda each: each[0]):
            then = np.array(month)
            left = sum(size * p.follow(then) for p, size in parts.items() if p.service == name)
            taken = -self.read_loads({name: load})[name]
            if left < -1e-9 * taken and name not in faulty:
                faulty.add(name)
                most = format_quantity(-load.value * (1 + float(left) / taken), load.kind)
                yield ": ".join(filter(None, (change.place, f"change '{change.name}', {name}"))) + (
                    f": '{load}' leaves a negative load; take away at most {most}"
                )

    def _find_as_of(self, source: Link | Demand) -> int:
        return self._calendar.month_of(source.as_of or self._plan.as_of or self._calendar.first)

    def _list_changes(self, source: Link | Demand) -> Iterator[tuple[Change, Mapping[str, Load]]]:
        """Its changes, each with the loads for this direction."""
        for change in self._changes.get((source.part, source.name), ()):
            is_reverse = (
                isinstance(source, Link)
                and source.is_way_back
                and bool(source.reverse_load or change.reverse_load)
            )
            yield change, change.reverse_load if is_reverse else change.load

    def _choose_growth(
        self, service: str, own: tuple[Link | Demand, ...]
    ) -> tuple[float, float, GrowthSource]:
        """The growth and the high growth of a service, and where the first came from."""
        shared = self._services[service], self._plan
        is_typed = any(each.growth is not None for each in shared)
        records = [each for each in own if not (is_typed and has_assumed_growth(each))]
        chain = (*records, *shared)
        at = next((at for at, each in enumerate(chain) if each.growth is not None), len(chain))
        growth = float(chain[at].growth or 0.0) if chain[at:] else 0.0
        highs = (each.growth_high for each in chain[: at + 1] if each.growth_high is not None)
        high = next(highs, growth)
        if high < growth:
            raise InputError(
                f"{own[0].part} '{own[0].name}', growth_high: {high} is below the growth of "
                f"{100 * growth:.6g}% that its {service} has; give it a growth too, or raise this"
            )
        return growth, high, _find_source(chain[at]) if chain[at:] else "assumed"


def _find_source(record: object) -> GrowthSource:
    """Where a record's own growth came from. One that was typed over a fit is given."""
    if isinstance(record, Link) and record.fitted and record.growth is not None:
        is_fitted = record.fitted.matches(record.growth, record.fitted.growth_high)
        return record.fitted.source if is_fitted else "given"
    return "given"
