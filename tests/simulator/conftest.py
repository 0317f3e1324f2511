"""Runs of a fixed length, and seeded random links of every family."""

from dataclasses import replace
from typing import get_args

import numpy as np
import pytest

from dimension.choices import Schedule
from dimension.link.model import (
    Boost,
    Bursts,
    Calls,
    Flows,
    Interruptions,
    LinkModel,
    Redials,
    Subscribers,
    Vacations,
)
from dimension.simulator import count_replications, event_rate, simulate_for
from queues import distributions as laws


@pytest.fixture(scope="session")
def run_for():
    """Simulates a number of events, so that no result depends on the clock."""

    def run(link, capacity, events=300_000, seed=0):
        seconds = events / count_replications(link) / event_rate(link)
        return simulate_for(link, capacity, seconds, seed=seed)

    return run


class RandomLinks:
    """Small links for a capacity of 10, on which flows load what calls leave by 30% to 75%."""

    def __init__(self, seed):
        self.random = np.random.default_rng(seed)

    def pick(self, *options):
        return options[self.random.integers(len(options))]

    def between(self, low, high):
        return float(self.random.uniform(low, high))

    def law(self, mean):
        table = laws.Empirical((0.0, 1.0, 1.0, 6.0), (0.0, 0.4, 0.7, 1.0))
        return self.pick(
            laws.Exponential(mean),
            laws.Deterministic(mean),
            laws.Erlang(mean, 3),
            laws.Hyperexponential(mean, 2),
            laws.Lognormal(mean, 1.2),
            laws.Pareto(mean, 5.5),
            table.scaled(mean / table.mean),
        )

    def flows(self, count=1, room=10.0, exponential=False, **choices):
        """Services whose other fields are each picked from a tuple of choices."""
        services = []
        for index in range(count):
            mean = self.between(2, 10)
            size = laws.Exponential(mean) if exponential else self.law(mean)
            fields = {"percentile": (None, 0.5, 0.95), "at_size": (None, None, 1.7 * mean)}
            picked = {name: self.pick(*options) for name, options in (fields | choices).items()}
            rate = self.between(0.3, 0.75) * room / count / mean
            services.append(Flows(f"flow{index}", rate, size, **picked))
        return tuple(services)

    def beside_calls(self, count, **choices):
        calls = tuple(
            Calls(f"call{k}", self.between(1, 2) / (k + 1) ** 2, k + 1.0, self.between(0.5, 4))
            for k in range(self.pick(1, 2))
        )
        policy = self.pick("mixed", "segregated", "integrated")
        pool = None if policy == "integrated" else 4.0
        flows = self.flows(count, room=6.0, **choices)
        return LinkModel(calls, flows, policy, pool, self.pick(None, None, 6))

    def calls(self):
        return self.beside_calls(1, exponential=True, peak_rate=(np.inf, 3.0), min_rate=(0, 0, 1.0))

    def sizes(self):
        return self.beside_calls(1, peak_rate=(np.inf, 3.0), min_rate=(0, 0, 1.0))

    def several(self):
        link = self.beside_calls(
            2,
            exponential=True,
            peak_rate=(np.inf, 2.0, 5.0),
            min_rate=(0, 0.7, 1.5),
            weight=(1.0, 3.0),
            reserve=(0, 0, 1.0),
            percentile=(None,),
            at_size=(None,),
        )
        return self.pick(link, LinkModel(flows=link.flows, max_flows=link.max_flows))

    def bursts(self):
        return Bursts(self.between(1.3, 2.5), self.between(0.1, 0.3), self.between(0.5, 5))

    def few(self, most=12):
        return Subscribers(int(self.random.integers(4, most)), self.pick(1.0, 1.0, 0.6))

    def uneven(self, calls):
        """Calls that burst, overflow or come from few subscribers, and may redial or give way."""
        kind = self.pick(
            {"bursts": self.bursts()},
            {"subscribers": self.few()},
            {"subscribers": self.few(), "bursts": self.bursts()},
            {"peakedness": self.between(1.5, 3)},
            {},
        )
        redials = self.pick(None, Redials(self.between(0.3, 0.9), self.between(0.1, 1)))
        return replace(calls, **kind, redials=redials, reserve=self.pick(0.0, 0.0, 1.0))

    def uneven_calls(self):
        narrow = Calls("narrow", self.between(2, 3.5), 1.0, self.between(0.5, 4))
        wide = Calls("wide", self.between(0.3, 1), 2.5, self.between(0.5, 4))
        return LinkModel(tuple(map(self.uneven, self.pick([narrow], [narrow, wide]))))

    def beside_uneven_calls(self):
        link = self.beside_calls(self.pick(1, 1, 2), exponential=True, peak_rate=(np.inf, 3.0))
        return replace(link, calls=tuple(map(self.uneven, link.calls)))

    def bursty_flows(self):
        bursts = (self.bursts(), self.bursts(), None)
        link = self.beside_calls(self.pick(1, 1, 2), peak_rate=(np.inf, 3.0), bursts=bursts)
        return self.pick(link, LinkModel(flows=link.flows))

    def few_users(self):
        choices = {"peak_rate": (3.0, 6.0), "bursts": (None, None, self.bursts())}
        link = self.beside_calls(self.pick(1, 1, 2), subscribers=(self.few(),), **choices)
        return self.pick(link, LinkModel(flows=link.flows))

    def fading(self):
        flows = self.flows(self.pick(1, 1, 2), exponential=True, peak_rate=(np.inf, 3.0))
        fades = replace(self.spells(), kept=self.between(0.1, 0.7))
        return LinkModel(flows=flows, interruptions=fades)

    def speed_tests(self):
        choices = {"peak_rate": (np.inf, 3.0), "throughput_percentile": (0.5, 0.9)}
        return LinkModel(flows=self.flows(exponential=True, **choices))

    def uneven_messages(self):
        choices = self.pick({"bursts": (self.bursts(),)}, {"subscribers": (self.few(),)})
        flows = self.flows(self.pick(1, 1, 2), peak_rate=(10.0,), priority=(1, 2), **choices)
        fades = self.pick(None, None, replace(self.spells(), kept=self.pick(0.0, 0.5)))
        discipline = self.pick("fifo", "fifo", "priority")
        return LinkModel(flows=flows, discipline=discipline, interruptions=fades)

    def groups(self):
        flows = self.flows(self.pick(1, 1, 2), group=(1.5, 4.0), priority=(1, 2))
        return self.pick(
            LinkModel(flows=flows, discipline=self.pick("fifo", "priority", "preemptive")),
            self.fifo(flows, vacations=self.pick(None, self.schedule())),
        )

    def resent_at_once(self):
        choices = {"retransmit": (0.1, 0.3), "retransmit_at_once": (True,), "priority": (1, 2)}
        flows = self.flows(self.pick(1, 2), room=6.0, **choices)
        return LinkModel(flows=flows, discipline=self.pick("fifo", "priority", "preemptive"))

    def spells(self):
        return Interruptions(self.law(self.between(0.2, 1.0)), self.between(6, 12))

    def interrupted(self):
        return LinkModel(flows=self.flows(exponential=True), interruptions=self.spells())

    def ranked(self):
        return LinkModel(flows=self.flows(self.pick(1, 2)), discipline=self.pick("fb", "srpt"))

    def schedule(self):
        name = self.pick(*get_args(Schedule))
        counted = name in ("g-limited", "e-limited", "g-decrementing", "batch", "n-policy")
        return Vacations(
            name,
            None if name == "n-policy" else self.law(self.between(0.05, 0.3)),
            self.pick(2, 4) if counted else None,
            0.7 if name == "bernoulli" else None,
        )

    def fifo(self, flows, **fields):
        return LinkModel(flows=flows, discipline="fifo", **fields)

    def vacations(self):
        return self.fifo(self.flows(), vacations=self.schedule(), max_flows=self.pick(None, 6))

    def boost(self):
        boost = Boost(self.between(1.2, 3), 3, self.pick(0, 1, 3))
        return self.fifo(self.flows(room=14.0), boost=boost, max_flows=self.pick(None, 7))

    def deadlines(self):
        rules = ("wait", "truncate", "sojourn")
        return self.fifo(self.flows(room=16.0, deadline=(self.law(2.5),), rejection=rules))

    def priority(self):
        flows = self.flows(self.pick(2, 3), priority=(1, 2, 3), peak_rate=(np.inf, np.inf, 9.0))
        return LinkModel(flows=flows, discipline=self.pick("fifo", "priority", "preemptive"))

    def retransmission(self):
        first, second = self.flows(
            2,
            room=6.0,
            priority=(1, 2),
            retransmit=(0.1, 0.2),
            retransmit_as=(None, "flow1"),
            at_size=(None, None, None, 5.0),
        )
        if first.retransmit_as and self.pick(True, False):
            second = replace(second, arrival_rate=0.0)
        discipline = self.pick("fifo", "priority", "preemptive")
        return LinkModel(flows=(first, second), discipline=discipline)

    def everything(self):
        """Features mixed freely, as only the simulator can run them."""
        discipline = self.pick("ps", "fb", "srpt", "fifo", "priority", "preemptive")
        spells = replace(self.spells(), kept=self.pick(0.0, 0.4))
        fields = {"discipline": discipline, "interruptions": self.pick(None, spells)}
        choices = {"peak_rate": (np.inf, 2.0, 7.0), "reserve": (0, 0, 1.0)}
        if discipline == "ps":
            choices |= {"min_rate": (0, 0.5), "weight": (1.0, 2.5)}
        elif discipline not in ("fb", "srpt"):
            choices |= {
                "peak_rate": (np.inf, 7.0),
                "priority": (1, 2),
                "deadline": (None, self.law(4.0)),
                "rejection": ("wait", "truncate", "sojourn"),
                "retransmit": (0.0, 0.15),
                "retransmit_as": (None, "flow0"),
            }
            fields |= {"vacations": self.pick(None, self.schedule(), self.schedule())}
            fields |= {"boost": self.pick(None, Boost(2.0, 3, 1))}
            choices |= {"retransmit_at_once": (False, True), "group": (1.0, 1.0, 2.0)}
        choices |= {"bursts": (None, self.bursts()), "throughput_percentile": (None, 0.9)}
        link = replace(self.beside_calls(self.pick(1, 2, 3), **choices), **fields)
        first = link.flows[0]
        if first.group == 1 and first.peak_rate < np.inf:
            first = replace(first, subscribers=self.pick(None, self.few()))
        calls = self.pick(link.calls, tuple(map(self.uneven, link.calls)))
        return replace(link, calls=calls, flows=(first, *link.flows[1:]))


@pytest.fixture(scope="session")
def random_link():
    """The link of a family, one of the methods of `RandomLinks`, for a seed."""
    return lambda family, seed: getattr(RandomLinks([seed, *family.encode()]), family)()
