"""The questions about a backbone: its demands from its counters, and its metrics."""

from concurrent.futures import Executor
from dataclasses import replace
from datetime import timedelta
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING, Unpack

from dimension.api.arguments import (
    Fraction,
    Options,
    apply_settings,
    read_delay,
    read_share,
    require,
    start_workers,
)
from dimension.api.result import Result
from dimension.api.tables import Writable, to_frame
from dimension.equipment.ports import UTILISATION
from dimension.errors import InputError
from dimension.io.plans.toml import format_toml
from dimension.io.plans.writing import tabulate_link_records
from dimension.notes import Note
from dimension.plan.plan import Plan
from dimension.plan.routing import check_routing
from dimension.report.estimate import EstimateReport
from dimension.report.questions.reroute import RerouteReport
from dimension.report.render.json import FORMAT, Record, classify_note
from dimension.studies.estimate.demands import DemandEstimate
from dimension.studies.link_models import ModelBuilder
from dimension.studies.survey import split_links
from dimension.workers.parallel_map import Progress
from reports.delimited import write_csv
from reports.destination import Destination, replacing
from reports.pages import Heading
from reports.tables import Table

if TYPE_CHECKING:
    from pandas import DataFrame

MAX_CHANGES = 5


class Estimate(Writable):
    """The demands that `estimate` found. Its CSV file and its workbook are tables of demands.

    Attributes
    ----------
    headline : str
        How much traffic there is, and whether it explains the counters.
    notes : tuple of Note
        The places whose counters are not explained, and how the counters were read.

    Examples
    --------
    >>> import dimension
    >>> found = dimension.estimate(dimension.read_plan("data/counters.csv"))
    >>> print(found.headline)
    The counters suggest 30 demands between nodes, ... in all. These explain all 16 counters.
    """

    _title, command = "Estimated demands", "estimate"

    def __init__(self, report: EstimateReport, plan: Plan) -> None:
        self._report, self.sources = report, plan.sources
        self.headline, self.notes = report.headline, report.notes

    @cached_property
    def demands(self) -> "DataFrame":
        """A row for each demand, as `read_plan` takes them."""
        return to_frame(self._flatten())

    @cached_property
    def counters(self) -> "DataFrame":
        """A row for each counter, with what was measured and what the demands explain."""
        return to_frame(self._report.counters.tabulate_by_key())

    def _summarise(self, *, details: bool = False) -> list[str | Heading | Table]:
        return list(self._report.summarise(details=details))

    def _flatten(self) -> Table:
        return self._report.tabulate_demands()

    def _tabulate(self) -> list[Table]:
        return [self._flatten(), self._report.counters.tabulate()]

    def _make_document(self) -> Record:
        report = self._report
        demands = [
            {"name": each.name, "from": each.from_, "to": each.to, "load_bps": bits}
            | {"basis": each.basis, "load": {name: str(load) for name, load in each.load.items()}}
            for each, bits in zip(report.demands, report.bits, strict=True)
        ]
        return {
            "format": FORMAT,
            "command": self.command,
            "headline": self.headline,
            "demands": demands,
            "counters": list(report.counters.records()),
            "notes": list(map(self._word, self.notes)),
            "note_kinds": list(map(classify_note, self.notes)),
        }


class Rerouted(Result):
    """The `Result` of `reroute`. Its `plan`, workbook, CSV and TOML are the changed plan.

    Examples
    --------
    >>> import dimension
    >>> result = dimension.reroute(dimension.read_plan("data/counters.csv"))
    >>> dimension.check(result.plan).meets_targets
    True
    """

    def to_csv(self, path: Destination) -> None:
        """Write the changed plan's table of links."""
        table = tabulate_link_records(self.plan.links, (each.name for each in self.plan.services))
        write_csv(self._check(path, ".csv", ".txt"), table)

    def to_toml(self, path: Destination) -> None:
        """Write the whole changed plan."""
        with replacing(self._check(path, ".toml")) as file:
            file.write(format_toml(self.plan).encode())


def estimate(
    plan: Plan,
    *,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **options: Unpack[Options],
) -> Estimate:
    """Find the demands that best explain the measured loads of a network's links.

    Other questions do this by themselves, where a plan has such loads and failures but no demands.

    Parameters
    ----------
    plan
        Links with ``from``, ``to`` and their loads, of which some may be missing. It may have what
        ``enters`` and ``leaves`` the nodes, and demands that are known.
    executor, progress, **options
        As for `size`.

    Returns
    -------
    Estimate
        Its ``demands`` are a table that `read_plan` takes.

    Raises
    ------
    InputError
        If no link has ends and a load, or the network is not connected.

    Examples
    --------
    >>> import dimension
    >>> found = dimension.estimate(dimension.read_plan("data/counters.csv"))
    >>> found.demands.columns.tolist()
    ['from', 'to', 'web (Mb/s)', 'basis']
    """
    plan = apply_settings(plan, options)
    plan = plan if plan.reconcile else plan.model_copy(update={"reconcile": True})
    if not plan.is_estimated:
        raise InputError(
            "there are no counters to estimate demands from; give the links from, to and their "
            "measured loads, as under 'web in (Mb/s)' and 'web out (Mb/s)'"
        )
    check_routing(plan)
    with start_workers(executor, progress, options) as workers:
        found = DemandEstimate(plan, split_links(plan)[0], ModelBuilder(plan), workers)
        return Estimate(EstimateReport(found), plan)


def reroute(
    plan: Plan,
    *,
    max_changes: int = MAX_CHANGES,
    max_added_delay: str | timedelta | None = None,
    utilisation: Fraction = UTILISATION,
    exact: bool = False,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **options: Unpack[Options],
) -> Rerouted:
    """Find the few metrics to change, and the candidates to build, that leave least to buy.

    With prices, that is the least present cost. Without, it is the fewest links to upgrade, and
    then the least capacity.

    Parameters
    ----------
    plan
        A network with capacities, and demands or measured loads. Unless it names its ``failures``,
        those of links are tried. A link may have a ``fixed_metric``, or be a ``candidate``.
    max_changes
        The most metrics to change and links to build, together.
    max_added_delay
        The most one-way delay that any demand may gain in the intact network, as ``"5 ms"``.
    utilisation, exact, executor, progress, **options
        As for `size`.

    Returns
    -------
    Rerouted
        That of `check` on the changed plan. Its ``links`` also have ``metric`` and
        ``metric_before``, and it has the tables ``changes`` and ``cuts``.

    Raises
    ------
    InputError
        As for `check`, and if there is no traffic to route or a candidate has no price.

    Examples
    --------
    >>> import dimension
    >>> result = dimension.reroute(dimension.read_plan("data/counters.csv"))
    >>> result.changes.links_missing.tolist()
    [0]
    """
    # These load the linear programs and the workbook's reader, which `estimate` does not need.
    from dimension.report.render.carried import is_review
    from dimension.studies.reroute.study import prepare_plan, reroute_links

    is_count = isinstance(max_changes, Integral) and max_changes >= 0
    require(is_count, "max_changes", max_changes, "a whole number, 0 or more")
    delay = None if max_added_delay is None else read_delay("max_added_delay", max_added_delay)
    share = read_share("utilisation", utilisation)
    plan = prepare_plan(apply_settings(plan, options))
    with start_workers(executor, progress, options) as workers:
        found = reroute_links(
            plan,
            workers,
            max_changes=max_changes,
            max_added_delay=delay,
            utilisation=share,
            exact=exact,
        )
    if found.changes and plan.sources and is_review(plan.sources[0]):
        text = (
            "{path}: its history of days is no part of the changed plan; for the next review, "
            "type the new metrics into that workbook once they are in use"
        )
        notes = (*found.study.notes, Note("history-not-copied", text, path=plan.sources[0]))
        found = replace(found, study=replace(found.study, notes=notes))
    return Rerouted(RerouteReport(found))
