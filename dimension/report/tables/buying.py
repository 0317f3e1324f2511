"""The columns of a link that may need more capacity: its upgrade, and the rule of thumb's."""

from collections.abc import Iterator

from dimension.equipment.ports import Purchase, RuleOfThumb
from dimension.plan.trunks import WIDEST_TELEPHONE_CALL
from dimension.report.tables.columns import money, output
from dimension.report.tables.links import NO_LOAD, RULE_CAPACITY, LinkRow
from dimension.report.text.words import (
    format_ports,
    name_order,
    name_rule,
    price_order,
    word_order,
)

NO_PORT = "no port or bundle on sale meets the targets{when}; add a faster one to ports"


class UpgradeRow(LinkRow):
    """A link with the cheapest step from what it has."""

    upgrade: str | None = output(
        "Next step",
        "The cheapest from what is installed: more members, or new ports",
        sparse=True,
        after="installed_members",
        word=lambda row: word_order(row.upgrade),
    )
    upgrade_bps: float | None = output("Capacity after it", sparse=True, follows=True)
    upgrade_price: float | None = money(
        "Its price", "Of the ports that it buys", sparse=True, follows=True
    )
    upgrade_monthly_price: float | None = money(
        "A month after it", "The lease of all the link's ports", sparse=True, follows=True
    )

    def fill_upgrade(self, upgrade: Purchase | None) -> None:
        """Set the columns of an upgrade, and take it as the next step."""
        if upgrade:
            self.upgrade, self.upgrade_bps = name_order(upgrade, "new"), upgrade.total
            self.upgrade_price, self.upgrade_monthly_price = upgrade.price, upgrade.monthly_price
            self.step = upgrade

    @property
    def is_enough(self) -> bool:
        """Whether what is installed can stay."""
        return not self.alarming

    @property
    def action(self) -> str | None:
        """What to do about the link; None if it was not checked."""
        if self.is_unsolved:
            return self.unsolved_state
        if self.step:
            return name_order(self.step)
        if self.is_idle and not self.installed:
            return NO_LOAD
        if self.meets_targets is None:
            return None
        return "keep" if self.is_enough and self.installed else "review"


class RuleRow(UpgradeRow):
    """A link with what a fixed utilisation would buy, too."""

    rule_capacity_bps: float | None = RULE_CAPACITY
    rule_meets_targets: bool | None = output("Rule is enough", follows=True)
    rule_port_bps: float | None = output("Rule buys", "The port that holds that", follows=True)
    rule_port_meets_targets: bool | None = output("That port is enough", follows=True)
    rule_price: float | None = money("Rule pays", "To buy that port", sparse=True, follows=True)

    def fill_rule(self, rule: RuleOfThumb | None) -> None:
        """Set the columns of the rule of thumb."""
        self.rule = rule
        if rule:
            self.rule_capacity_bps = rule.capacity
            self.rule_meets_targets = bool(rule.meets_targets)
            self.rule_port_bps, self.rule_price = rule.port.total, rule.port.price
            self.rule_port_meets_targets = bool(rule.port.meets_targets)

    @property
    def _could_be_a_trunk(self) -> bool:
        """Whether it has only telephone calls, and nothing says that it is to be bought by rate."""
        is_open = not self.bundle and "ports" not in self.study.plan.model_fields_set
        are_narrow = all(calls.rate <= WIDEST_TELEPHONE_CALL for calls in self.answer.link.calls)
        return is_open and are_narrow and bool(self.count_channels(self.answer.capacity))

    def explain_buying(self) -> Iterator[str]:
        """What to buy, and what the rule of thumb would."""
        if step := self.step:
            yield price_order(step, self.study.plan)
            if self._could_be_a_trunk:
                yield "for an answer in trunks, give ports such as E1 or '10 channels'"
        if (rule := self.rule) and rule.capacity:
            ports = format_ports(rule.port.rate, rule.port.count)
            asked = f"would ask for {self.format_capacity(rule.capacity)}"
            bought = f"{ports}, which is {'enough' if rule.port.meets_targets else 'too little'}"
            if bool(rule.meets_targets) == bool(rule.port.meets_targets):
                yield f"the {name_rule(self.study.utilisation)} {asked} and buy {bought}"
            else:
                verdict = "enough" if rule.meets_targets else "too little"
                yield f"the {name_rule(self.study.utilisation)} {asked}, which is {verdict}"
                yield f"it would buy {bought}"
