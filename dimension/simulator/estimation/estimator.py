"""Estimates and confidence intervals of every measure, from the tallies of the replications."""

import math
from dataclasses import replace

import numpy as np

from dimension.link.model import Calls, Flows, direct_share
from dimension.simulator import traits
from dimension.simulator.engine.build import most_present, tally_rows
from dimension.simulator.engine.replications import Replications, Tallied
from dimension.simulator.estimation import intervals
from dimension.simulator.estimation.blind_spots import Allowance, BlindSpots, unseen_bursts
from dimension.simulator.estimation.intervals import SIGNIFICANT, Interval, Parts, ratio_of

_NEVER = Interval(0.0, 0.0, 0.0)
_INFINITE = Interval(math.inf, math.inf, math.inf)
_UNKNOWN = Interval(math.inf, 0.0, math.inf)

#: Under overload the later part of a run holds 2.4 times the flows of the earlier one.
_GROWTH = 1.5

#: A run has not seen the tail of a measure that what it cannot have met may raise by this share.
_TAIL_SHARE = 0.1


class Estimator:
    """The estimates from three snapshots: after the warm-up, half way, and at the end.

    `causes` says, by name, what other than chance makes an estimate wide or infinite.
    `unseen` names the estimates whose tail the run cannot have seen, with the reason. `endless`
    names the calls whose redials pile up, and `without_mean` the means that are infinite although
    the link keeps up. With `calls` off, only the flows are measured.
    """

    def __init__(self, replications: Replications, *snapshots: Tallied, calls: bool = True) -> None:
        self.link = link = replications.link
        self.services = link.services if calls else link.flows
        self._replications, self._snapshots = replications, snapshots
        self._horizon = snapshots[-1].seconds
        self._seconds = np.diff([[each.seconds] * len(replications) for each in snapshots], axis=0)
        self._dropped = np.asarray(snapshots[-1].tallies["dropped"].any(axis=0))
        self._rows = tally_rows(link)
        self.estimates: dict[str, Interval] = {}
        self.causes: dict[str, str] = {}
        self.unseen: dict[str, str] = {}
        self.without_mean: set[str] = set()

        rows = range(len(link.flows))
        carried = np.array([self._carried_share(row) for row in rows])
        supply = np.array([self._total(row, "supply") for row in rows]) / self._seconds.sum()
        self._utilisations = traits.utilisations(link, carried, supply)
        self._busiest = float(self._utilisations.max(initial=0.0))
        self.endless = traits.swamped_by_redials(link, replications.capacity) if calls else []
        self._unseen_work = self._allow_for_unseen_work()
        for index, stream in enumerate(link.calls if calls else ()):
            self._add_calls(len(link.flows) + index, stream)
        for index, service in enumerate(link.flows):
            self._add_flows(index, service)
        if link.boost and link.flows:
            boosted, events = self._sums(0, "boosted"), replications.events
            self.estimates["boosted"] = _share_of(boosted, self._seconds, events, 10.0)

    def _sums(self, row: int, field: str) -> Parts:
        """One field of a tally, in each part of each replication."""
        return np.diff([each.tallies[field][:, row] for each in self._snapshots], axis=0)

    def _total(self, row: int, field: str) -> float:
        return float(self._sums(row, field).sum())

    def _carried_share(self, row: int) -> float:
        """The share of a service's load that is sent. A deadline may cut or refuse the largest."""
        service, arrivals = self.link.flows[row], max(self._total(row, "arrivals"), 1)
        if service.subscribers:
            admitted = arrivals - self._total(row, "refused")
            usual = direct_share(service) * admitted / arrivals
            return max(admitted / (service.arrival_rate * float(self._seconds.sum())), usual)
        if service.deadline is None:
            return 1 - self._total(row, "refused") / arrivals
        return min(self._total(row, "bits") / (arrivals * service.size.mean), 1.0)

    def _allow_for_unseen_work(self) -> Allowance:
        """The allowance for the load of flows too large or too rare to have been seen whole."""
        load, missing, beyond = sum(service.load for service in self.link.flows), 0.0, 0.0
        cause = "heavy tails"
        for row, service in enumerate(self.link.flows):
            if self._total(row, "arrivals") < 1 and service.arrival_rate:
                missing, cause = missing + service.load / load, f"no {service.name} flow came"
            elif service.deadline is None and self._total(row, "bits"):
                size = ratio_of(self._sums(row, "bits"), self._sums(row, "completed"))
                short = service.size.mean - size.value
                heavy = traits.tail_index(service.size) <= 2
                if short <= (0 if heavy else SIGNIFICANT * size.standard_error):
                    short = 0.0
                out_of_reach = service.size.mean - self._reachable_mean(row)
                beyond += service.arrival_rate * out_of_reach / load
                missing += service.arrival_rate * max(short, out_of_reach) / load
        idle = max(1 - self._busiest, 0.01) if self._busiest else 0.1
        return Allowance(cause, stretch=missing / idle, tail=beyond > missing / 4)

    def _reachable_mean(self, row: int) -> float:
        """The mean size, were each cut off at the largest that the run can have met and sent."""
        size, count = self.link.flows[row].size, max(self._total(row, "completed"), 2)
        speed = self._total(row, "bits") / max(self._total(row, "seconds"), 1e-300)
        largest = min(float(size.quantile(1 - 1 / count)), speed * self._horizon / 2)
        return float(size.capped_moment(1, largest))

    def _add_calls(self, row: int, service: Calls) -> None:
        """Estimate the blocking of a stream service."""
        cluster = 1 + math.sqrt(sum(calls.erlangs * calls.peakedness for calls in self.link.calls))
        name, arrivals = f"{service.name}.blocking", self._sums(row, "arrivals")
        found = _share_of(self._sums(row, "refused"), arrivals, float(arrivals.sum()), cluster)
        unseen = sum(unseen_bursts(self._replications, self._horizon, c) for c in self.link.calls)
        self.estimates[name] = replace(found, high=min(found.high + unseen, 1.0))
        if service.name in self.endless:
            self.estimates[name] = Interval(1.0, 1.0, 1.0)
        elif self._dropped[row]:
            self.estimates[name] = replace(found, high=1.0, trusted=False)
            self.causes[name] = "redials piled up, as under overload"
        elif unseen > _TAIL_SHARE * max(found.value, service.max_blocking or 0.01):
            self.causes[name] = self.unseen[name] = "rare or long bursts"
        elif self._horizon < 10 * traits.relaxation_time(service):
            self.causes[name] = "slow calls"

    def _add_flows(self, index: int, service: Flows) -> None:
        """Estimate every measure of an elastic service."""
        rows, allowances = self._rows[index], [self._unseen_work]
        if seconds := self._total(rows.overall, "seconds"):
            mean = seconds / self._total(rows.overall, "completed")
            busy = float(self._utilisations[index])
            spots = BlindSpots(self.link, self._replications, self._horizon, service, busy, mean)
            allowances += spots.allowances()
        self._add_shares(index, service, allowances)
        wanted = [("mean_sojourn", rows.overall, None), ("sojourn", rows.named, service.percentile)]
        if service.throughput_percentile is not None:
            wanted.append(("throughput", rows.per_bit, service.throughput_percentile))
        for measure, row, percentile in wanted:
            name = f"{service.name}.{measure}"
            known = self._find_unbounded(name, index, row, percentile)
            found, cause = known or self._estimate_time(name, index, row, percentile, allowances)
            self.estimates[name] = found.inverse() if row == rows.per_bit else found
            if cause:
                self.causes[name] = cause

    def _add_shares(self, index: int, service: Flows, allowances: list[Allowance]) -> None:
        """Estimate the shares of a service's flows that are refused, and that are cut short."""
        refusable = traits.is_limited(self.link, service) or service.reserve > 0
        shares, row = {"blocking": "refused"}, self._rows[index].overall
        if service.deadline is not None and service.rejection == "truncate":
            shares["truncated"] = "truncated"
        present = sum(self._total(k, "presence") for k in range(len(self.link.flows)))
        burst = 1 + present / float(self._seconds.sum())
        trials = self._total(row, "arrivals" if row == index else "samples")
        # Only a spell in which the link cannot keep up, which has a length, brings refusals.
        episodes = [each for each in allowances if each.length]
        unseen = 1.0 if self._was_piling_up(index) else sum(each.share for each in episodes)
        stretch = 1 + sum(each.stretch for each in allowances)
        for measure, field in shares.items():
            name = f"{service.name}.{measure}"
            self.estimates[name] = _NEVER
            if refusable and service.arrival_rate:
                arrivals = np.maximum(self._sums(row, "arrivals"), self._sums(row, field))
                found = _share_of(self._sums(row, field), arrivals, trials, burst)
                self.estimates[name] = replace(found, high=min(found.high * stretch + unseen, 1.0))
                if episodes and unseen > found.high - found.value:
                    self.causes[name] = max(episodes, key=lambda each: each.share).cause

    def _was_piling_up(self, index: int) -> bool:
        """Whether a service's flows outgrew the ceiling, or were still growing at the end."""
        presence = self._sums(index, "presence")
        earlier, later = presence.sum(axis=1) / self._seconds.sum(axis=1)
        growing = later > _GROWTH * earlier + 1 and ratio_of(presence, self._seconds).drift > 0
        return bool(self._dropped[index] or growing)

    def _may_keep_up(self, index: int) -> bool:
        """Whether chance in what calls and interruptions left could explain a measured overload."""
        supply = ratio_of(self._sums(index, "supply"), self._seconds)
        needed = self._utilisations[index] * supply.value
        is_close = needed < supply.value + SIGNIFICANT * supply.standard_error
        sure = traits.surely_overloaded(self.link, self._replications.capacity)
        return bool(is_close and not sure[index])

    def _find_unbounded(
        self, name: str, index: int, row: int, percentile: float | None
    ) -> tuple[Interval, str] | None:
        """The estimate and its cause, where a time is infinite or the run cannot bound it."""
        link, rows = self.link, self._rows[index]
        if traits.is_overload(self._utilisations)[index]:
            if self._may_keep_up(index):
                return _UNKNOWN, "the link is too nearly full for a run to tell that it keeps up"
            # Small flows still get through an overloaded link that ranks them first.
            some_pass = link.discipline in ("fb", "srpt") and (percentile or row != rows.overall)
            return (_UNKNOWN if some_pass else _INFINITE), ""
        if percentile is None and traits.tail_waited_for(link, link.flows[index]) <= 2:
            self.without_mean.add(name)
            return _INFINITE, "it waits behind times whose variance is infinite"
        if self._dropped[index]:
            return _UNKNOWN, f"over {most_present(link):,} flows piled up, as under overload"
        if self._was_piling_up(index):
            return _UNKNOWN, "flows were still piling up when the run ended, as under overload"
        given_up = self._total(rows.named if row == rows.per_bit else row, "abandoned")
        if given_up >= 0.05 * self._total(row, "completed"):
            return _UNKNOWN, "too few such flows got through in the run"
        return None

    def _estimate_time(
        self, name: str, index: int, row: int, percentile: float | None, allowances: list[Allowance]
    ) -> tuple[Interval, str]:
        """A mean or a percentile, widened for what the run may have missed, and the main cause."""
        service = self.link.flows[index]
        if percentile is None:
            found = ratio_of(self._sums(row, "seconds"), self._sums(row, "completed")).interval()
            delays = [each.delay for each in allowances]
        else:
            blank = self._replications.blank
            at = blank.tallies[row].histogram
            histograms = np.diff([each.histograms[:, at] for each in self._snapshots], axis=0)
            samples = self._total(row, "samples")
            times = intervals.TimeHistogram(histograms, blank.extremes[at], samples)
            found = times.quantile(percentile)
            bits = (service.at_size or service.size.mean) if row == self._rows[index].per_bit else 1
            delays = [
                max(times.quantile(percentile, each.share).high, each.reach(percentile) / bits)
                - found.high
                for each in allowances
            ]
        added = [d + each.stretch * found.high for d, each in zip(delays, allowances, strict=True)]
        for more, each in zip(added, allowances, strict=True):
            # The largest flows bear on a percentile, or on another size, only by the load they add.
            direct = each.length or (percentile is None and row == self._rows[index].overall)
            if each.tail and more * (1 if direct else self._busiest) > _TAIL_SHARE * found.high:
                self.unseen[name] = each.cause
        waits_behind_tail = percentile is None and traits.tail_waited_for(self.link, service) <= 4
        heavy = waits_behind_tail or traits.heaviest_tail(self.link) <= 2
        cause = "heavy tails" if heavy else ""
        if not heavy and max(added) > (found.high - found.value) / 2:
            cause = allowances[int(np.argmax(added))].cause
        trusted = found.trusted and not (heavy or self._total(row, "abandoned"))
        return replace(found, high=found.high + sum(added), trusted=trusted), cause


def _share_of(cases: Parts, among: Parts, trials: float, burst: float) -> Interval:
    """A share of cases that come `burst` at a time. Three more bursts may always have been due."""
    found = ratio_of(cases, among).interval() if cases.any() else _NEVER
    return replace(found, high=min(found.high + 3 * burst / max(trials, 1), 1.0))
