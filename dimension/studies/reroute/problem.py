"""From a plan to the search for its metrics, and from what that finds back to a plan."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from dimension.errors import InputError
from dimension.network.compiled import Costs, carry_matrix
from dimension.network.cuts import find_cuts
from dimension.network.loads import Loading
from dimension.network.metric_search import Changes, MetricSearch
from dimension.network.topology import Topology, number_nodes
from dimension.plan.plan import Plan
from dimension.studies.network import list_link_failures
from dimension.studies.reroute.bills import BillFindings, bill_links, cost_candidate, to_price
from dimension.studies.reroute.findings import Cut
from dimension.studies.subjects import Subject, build_subject
from dimension.studies.survey import Survey
from queues.arguments import Floats

#: The linear programs for cuts may have about so many variables in all, or else one is solved.
_MOST_VARIABLES = 150_000


class RerouteProblem:
    """The `search` on a surveyed network, whose `links` are those built and then the candidates.

    The search counts bits at the design load alone. Each link's limits are solved for its present
    mix of services, so what it finds must be confirmed.
    """

    def __init__(self, survey: Survey, most_added_delay: float) -> None:
        assert survey.network is not None
        self._survey, self.links = survey, [*survey.links, *survey.candidates]
        plan, records = survey.plan, [record for link in self.links for record in link.both]
        _refuse_lone_rows(survey)
        prices = [to_price(cost_candidate(plan, link)) for link in survey.candidates]
        arcs, nodes = number_nodes(link.ends for link in self.links)
        metrics = np.array([record.metric for record in records], float)
        topology = Topology(arcs, metrics, survey.network.traffic.topology.demands)
        self._failures = list_link_failures(plan, self.links, topology, nodes)
        offered, own = survey.network.add_up_design_bits()
        more = len(nodes) - len(offered)
        self.search = MetricSearch(
            topology,
            np.array([np.isinf(topology.find_weights(failure)) for failure in self._failures]),
            (
                np.pad(offered, [(0, more), (0, more), (0, 0)]),
                np.pad(own, (0, len(arcs) - len(own))),
            ),
            Costs(np.empty(0), np.empty((0, 0)), np.empty((0, 0))),
            np.array([np.nan] * len(survey.links) + prices),
            np.array([any(record.fixed_metric for record in link.both) for link in self.links]),
            np.array([record.delay for record in records], float),
            most_added_delay,
        )
        self.search = replace(self.search, costs=self._price_loads())

    def apply(self, changes: Changes) -> Plan:
        """The plan with these changes. Measured loads remember the metrics that they had."""
        plan, weights = self._survey.plan, self.search.find_weights(changes).reshape(-1, 2)
        updates: dict[str, dict[str, object]] = {}
        for at, _ in changes:
            link = self.links[at]
            for record, metric in zip(link.both, weights[at].round(9).tolist(), strict=True):
                if record.name in updates:
                    if record.reverse_metric is not None:
                        updates[record.name]["reverse_metric"] = metric
                    continue
                own = updates[record.name] = {"metric": metric}
                own |= {"candidate": False} if link.is_candidate else {}
                if plan.is_estimated and record.measured_metric is None:
                    own["measured_metric"] = 0.0 if link.is_candidate else record.metric
        links = [
            k.model_copy(update=updates[k.name]) if k.name in updates else k for k in plan.links
        ]
        return plan.model_copy(update={"links": links}) if changes else plan

    def tighten_limits(self, changes: Changes, found: Sequence[tuple[str, BillFindings]]) -> bool:
        """Lower the limits of the links that missed unforeseen; and say whether any did."""
        loads = self.search.find_loads(changes).max(axis=0).reshape(-1, 2)
        limits = self.search.costs.limits.reshape(-1, 2).copy()
        places = {link.forward.name: at for at, link in enumerate(self.links)}
        for at, each in ((places[name], each) for name, each in found if each.price):
            if (loads[at] <= limits[at]).all():
                fullest = (loads[at] / limits[at]).max() * min(*each.limits, 0.999)
                limits[at] = np.maximum(np.nan_to_num(limits[at] * fullest, nan=1.0), 1.0)
        before = self.search.costs
        self.search = replace(self.search, costs=before._replace(limits=limits.ravel()))
        return not np.array_equal(before.limits, limits.ravel())

    def list_cuts(self, changes: Changes) -> tuple[list[Cut], int]:
        """The cuts among the links that are still overloaded, and how many were not examined."""
        search, limits = self.search, self.search.costs.limits
        graph, (offered, own) = search.topology.graph, search.traffic
        fullness, weights = search.find_loads(changes) / limits, search.find_weights(changes)
        fullest, worst = fullness.max(axis=0), fullness.argmax(axis=0).tolist()
        waiting = [arc for arc in np.argsort(-fullest).tolist() if fullest[arc] > 1]
        cuts: dict[tuple[int, ...], Cut] = {}
        solves = max(_MOST_VARIABLES // (len(offered) * len(weights)), 1)
        while waiting and solves > 0:
            working = np.where(search.down[failure := worst[waiting[0]]], np.inf, weights)
            carried = carry_matrix(graph, working, offered, search.topology.targets)
            hour = carried.loads[waiting[0]].argmax()
            found = list(islice(find_cuts(graph, working, offered[..., hour], own, limits), solves))
            solves -= len(found) + 1
            for arcs, full in found:
                links = tuple(np.unique(arcs // 2).tolist())
                if links not in cuts or full > cuts[links].full:
                    names = tuple(self.links[at].forward.name for at in links)
                    cuts[links] = Cut(self._failures[failure].name, names, full)
            waiting = [arc for arc in waiting if all(arc // 2 not in links for links in cuts)]
            waiting = [arc for arc in waiting if worst[arc] != failure or solves < 0]
        return sorted(cuts.values(), key=lambda cut: -cut.full), len({arc // 2 for arc in waiting})

    def _price_loads(self) -> Costs:
        """Each link's limits and steps, in the bits that the search counts on it today."""
        loads = self.search.find_loads(()).max(axis=0).reshape(-1, 2)
        subjects, scales = zip(*self._list_subjects(loads), strict=True)
        found = bill_links(self._survey, subjects, steps=True)
        limits = np.empty_like(loads)
        tops, prices = np.full((2, len(found), max(len(each.steps) for each in found) + 1), np.inf)
        for at, (each, scale) in enumerate(zip(found, scales, strict=True)):
            # A link of unknown capacity may take no more than it has, and a candidate no upgrade.
            limits[at] = scale * each.limits if each.limits else loads[at].max() * (1 + 1e-9)
            if each.steps and not self.links[at].is_candidate:
                tops[at, : len(each.steps)], prices[at, : len(each.steps)] = np.transpose(
                    each.steps
                )
                tops[at] *= scale.max()
        return Costs(limits.ravel().clip(1.0), tops, prices)

    def _list_subjects(self, loads: Floats) -> Iterator[tuple[Subject, Floats]]:
        """Each link, and the bits that the search counts for its loads in each direction.

        A link that is idle either way takes the loads of the busiest, so that it has limits too.
        """
        survey = self._survey
        pairs = zip(survey.subjects, survey.loadings, strict=True)
        cases = [pair for subject, own in pairs for pair in zip(subject.cases, own, strict=True)]
        model, busiest = max(cases, key=lambda pair: pair[0].load)
        for at, link in enumerate(self.links):
            scale = loads[at] if link.is_asymmetric else np.full(2, loads[at].max())
            if at < len(survey.subjects) and scale.all() and survey.subjects[at].cases[0].load:
                yield survey.subjects[at], scale
            else:
                ways = [
                    Loading(busiest.intensities, busiest.days, backward=b) for b in (False, True)
                ]
                yield build_subject(survey.plan, survey.models, link, ways), np.full(2, model.load)


def _refuse_lone_rows(survey: Survey) -> None:
    """Refuse a candidate that, once built, would change how the other rows are paired."""
    if survey.plan.one_way is None and (lone := [k for k in survey.candidates if k.is_one_way]):
        raise InputError(
            f"link '{lone[0].forward.name}': each row of this plan is one direction, and this "
            "candidate has no opposite; add a row for its way back"
        )
