"""The tables of what a link would need in later years, under other policies or other guesses."""

from dataclasses import dataclass
from datetime import date
from typing import Annotated

from dimension.report.outputs import Output
from dimension.studies.outcomes import LinkOutcome, Sensitivity


@dataclass
class YearRow:
    """What one link needs on one date."""

    link: Annotated[str, Output("Link")]
    date: Annotated[date, Output("Date")]
    load_bps: Annotated[float, Output("Load", "The offered load, grown to this date")]
    design_load_bps: Annotated[float, Output("Design load", "That of its busy day")]
    capacity_bps: Annotated[float | None, Output("Capacity needed", "Empty if none will do")]
    port_bps: Annotated[float | None, Output("Port needed")]
    port_count: Annotated[int | None, Output("Ports in bundle")]
    installed_bps: Annotated[float | None, Output("Installed")]
    upgrade: Annotated[
        bool, Output("Upgrade", "Whether the installed capacity has run out by this date")
    ]

    @property
    def alarming(self) -> bool:
        """Whether the link must have been upgraded by then."""
        return self.upgrade


@dataclass
class PolicyRow:
    """The least capacity of one link under each policy."""

    link: Annotated[str, Output("Link")]
    load_bps: Annotated[float, Output("Load")]
    segregated_bps: Annotated[float | None, Output("Segregated", "A split, with no borrowing")]
    mixed_bps: Annotated[float | None, Output("Mixed", "Flows may use what calls leave")]
    integrated_bps: Annotated[float | None, Output("Integrated", "One pool for calls and flows")]
    best: Annotated[str | None, Output("Best", "The policy that needs least; any if all are equal")]
    saving: Annotated[
        float | None,
        Output("Saving", "Of the best policy against the worst", "percent", follows=True),
    ]
    policy: Annotated[str, Output("Policy now")]
    port_bps: Annotated[float | None, Output("Port now", "The port that its own policy needs")]
    best_port_bps: Annotated[float | None, Output("Port with the best", follows=True)]
    price_saving: Annotated[
        float | None, Output("Price saved", "On that port, by the best policy", "number")
    ]

    @property
    def alarming(self) -> bool:
        """Whether no policy can meet the targets."""
        return self.best is None


@dataclass
class SensitivityRow:
    """How far one link's least capacity moves with one assumed value, or one load."""

    link: Annotated[str, Output("Link")]
    service: Annotated[str, Output("Service")]
    field: Annotated[str, Output("Assumed value")]
    capacity_bps: Annotated[float | None, Output("Capacity as assumed")]
    halved_bps: Annotated[
        float | None, Output("Capacity if halved", "Empty if no capacity would then do")
    ]
    doubled_bps: Annotated[
        float | None, Output("Capacity if doubled", "Empty if no capacity would then do")
    ]
    halved_change: Annotated[float | None, Output("Change if halved", style="change")]
    doubled_change: Annotated[float | None, Output("Change if doubled", style="change")]
    problem: Annotated[str | None, Output("Problem", "Where no capacity meets the targets")]

    @property
    def alarming(self) -> bool:
        """Whether a wrong guess would put the targets out of reach."""
        return self.problem is not None


def year_rows(outcome: LinkOutcome) -> list[YearRow]:
    """A row for each date of the link's forecast."""
    if (forecast := outcome.forecast) is None:
        return []
    return [
        YearRow(
            link=outcome.link.name,
            date=year.on,
            load_bps=year.load,
            design_load_bps=year.design_load,
            capacity_bps=year.capacity,
            port_bps=year.port.total if year.port else None,
            port_count=year.port.count if year.port else None,
            installed_bps=outcome.link.capacity,
            upgrade=forecast.runs_out is not None and forecast.runs_out <= year.on,
        )
        for year in forecast.years
    ]


def policy_row(outcome: LinkOutcome) -> PolicyRow:
    """The link's policies side by side. Where the best are level, its own policy is named."""
    needs = {
        policy: answer.capacity
        for policy, answer in outcome.policies.items()
        if answer.capacity is not None and answer.meets_targets
    }
    least, most = min(needs.values(), default=0.0), max(needs.values(), default=0.0)
    best = min(needs, key=lambda name: (needs[name], name != outcome.link.policy), default=None)
    own, other = outcome.port, outcome.by_policy[best].port if best else None
    prices = [port.price for port in (own, other) if port and port.price is not None]
    return PolicyRow(
        link=outcome.link.name,
        load_bps=outcome.written(outcome.case).load,
        segregated_bps=needs.get("segregated"),
        mixed_bps=needs.get("mixed"),
        integrated_bps=needs.get("integrated"),
        best="any" if len(needs) == len(outcome.policies) > 1 and least == most else best,
        saving=1 - least / most if most else None,
        policy=outcome.link.policy,
        port_bps=own.total if own else None,
        best_port_bps=other.total if other else None,
        price_saving=prices[0] - prices[1] if len(prices) == 2 else None,
    )


def sensitivity_rows(outcome: LinkOutcome) -> list[SensitivityRow]:
    """A row for each assumed value of each service on the link."""
    assumed = outcome.answer.capacity

    def change(capacity: float | None) -> float | None:
        """To the 0.01% that capacities are found to."""
        return round(capacity / assumed - 1, 4) + 0.0 if capacity is not None and assumed else None

    def problem(moved: Sensitivity) -> str | None:
        ways = [way for way in ("halved", "doubled") if getattr(moved, way) is None]
        return f"out of reach if {' or '.join(ways)}" if ways else None

    return [
        SensitivityRow(
            link=outcome.link.name,
            service=moved.service,
            field=moved.field,
            capacity_bps=assumed,
            halved_bps=moved.halved,
            doubled_bps=moved.doubled,
            halved_change=change(moved.halved),
            doubled_change=change(moved.doubled),
            problem=problem(moved),
        )
        for moved in outcome.sensitivities
    ]
