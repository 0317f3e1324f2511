"""Every result table of a study, each made when it is first needed."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from functools import cached_property

from dimension.report import alternatives, cautions, network
from dimension.report.alternatives import PolicyRow, SensitivityRow, YearRow
from dimension.report.assumptions import Assumed, assumed
from dimension.report.days import DayRow, day_rows
from dimension.report.link_values import link_rows
from dimension.report.links import LinkRow
from dimension.report.money import OrderRow, SpendRow, order_row, spend_rows
from dimension.report.network import DemandRow, FailureRow
from dimension.report.outputs import Listing, Row
from dimension.report.services import ServiceRow, service_rows
from dimension.studies.budget import no_port_from
from dimension.studies.outcomes import Study


class Listings:
    """The tables of a study. One that its question does not fill has no rows."""

    def __init__(self, study: Study) -> None:
        self.study = study

    @cached_property
    def links(self) -> Listing[LinkRow]:
        rows = link_rows(self.study)
        return self._listing("Link results", LinkRow, rows, [r.outcome.link.extra for r in rows])

    @cached_property
    def services_by_link(self) -> list[list[ServiceRow]]:
        """The services under each row of `links`."""
        return [service_rows(self.study.plan, link) for link in self.links.rows]

    @cached_property
    def services(self) -> Listing[ServiceRow]:
        rows = (row for rows in self.services_by_link for row in rows)
        return self._listing("Service results", ServiceRow, rows)

    @cached_property
    def demands(self) -> Listing[DemandRow]:
        found = [(row, each) for each in self.study.demands for row in network.demand_rows(each)]
        extras = [outcome.demand.extra for _, outcome in found]
        return self._listing("Demand results", DemandRow, (row for row, _ in found), extras)

    @cached_property
    def failures(self) -> Listing[FailureRow]:
        rows = map(network.failure_row, self.study.failures)
        return self._listing("Failure results", FailureRow, rows)

    @cached_property
    def years(self) -> Listing[YearRow]:
        rows = (row for link in self.study.links for row in alternatives.year_rows(link))
        return self._listing("Forecast", YearRow, rows)

    @cached_property
    def policies(self) -> Listing[PolicyRow]:
        compared = self.study.links if self.study.question == "compare" else ()
        return self._listing("Policies", PolicyRow, map(alternatives.policy_row, compared))

    @cached_property
    def sensitivities(self) -> Listing[SensitivityRow]:
        rows = (row for link in self.study.links for row in alternatives.sensitivity_rows(link))
        return self._listing("Sensitivity", SensitivityRow, rows)

    @cached_property
    def orders(self) -> Listing[OrderRow]:
        study = self.study
        orders = study.budget.orders if study.budget else ()
        extras = [study.links[order.link].link.extra for order in orders]
        return self._listing("Orders", OrderRow, (order_row(study, o) for o in orders), extras)

    @cached_property
    def spend(self) -> Listing[SpendRow]:
        return self._listing("Budget", SpendRow, spend_rows(self.study))

    @cached_property
    def days(self) -> Listing[DayRow]:
        rows = (row for link in self.study.links for row in day_rows(link))
        return self._listing("Days", DayRow, rows)

    @cached_property
    def assumed(self) -> Assumed:
        """What the study took as given."""
        return assumed(self.study)

    @cached_property
    def defects(self) -> tuple[str, ...]:
        """A line for each link on which the program itself failed."""
        failed = (each for each in self.study.links if each.is_defect)
        return tuple(f"link '{each.link.name}': {each.answer.problem}" for each in failed)

    @cached_property
    def urgent(self) -> list[LinkRow]:
        """The rows of `links`, the most urgent first; under compare, the largest first."""
        if self.study.question == "compare":
            return sorted(self.links.rows, key=lambda row: -row.outcome.answer.link.load)
        return sorted(
            self.links.rows,
            key=lambda row: (
                not row.alarming,
                row.runs_out or date.max,
                -row.pressure,
                -row.load_bps,
            ),
        )

    @cached_property
    def urgent_names(self) -> list[str]:
        """The names of the links in that order."""
        return list(dict.fromkeys(row.name for row in self.urgent))

    @cached_property
    def losses(self) -> list[cautions.Loss]:
        """The large shares of a service that links lose with no target to limit them."""
        return cautions.unlimited_losses(self.study)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """The warnings about the answer, and then those about the plan."""
        study = self.study
        own = (*cautions.loss_notes(self.losses), *cautions.path_notes(study), *study.notes)
        return tuple(
            dict.fromkeys(
                (
                    *own,
                    *cautions.idle_notes(study),
                    *cautions.unchecked_notes(study),
                    *study.plan.notes,
                )
            )
        )

    @property
    def meets_targets(self) -> bool:
        """The verdict on the whole plan. Under size, what is installed has no part in it."""
        study = self.study
        if study.end_to_end and any(row.alarming for row in self.demands.rows):
            return False
        if study.question == "compare":
            return not any(row.alarming for row in self.policies.rows)
        return all(
            False not in (row.meets_targets, row.port_meets_targets) for row in self.links.rows
        ) and not (
            any(year.capacity_bps is None for year in self.years.rows)
            or any(map(no_port_from, study.links))
        )

    def _listing(
        self,
        name: str,
        kind: type[Row],
        rows: Iterable[Row],
        extras: Sequence[Mapping[str, str]] = (),
    ) -> Listing[Row]:
        return Listing(name, kind, self.study.question, list(rows), extras)
