import ast
import inspect
from dataclasses import dataclass

from dimension.link.features import features
from dimension.link.model import Flows, Interruptions, LinkModel, Subscribers, Vacations
from dimension.plan.fields import Elastic, Link, Stream
from dimension.plan.record import declarations
from dimension.studies import link_models
from queues import Exponential, Lognormal

PLAIN = features(LinkModel(flows=(Flows("web", 1.0, Exponential(1.0)),)))


def test_fields_off_their_defaults_are_features_at_any_depth():
    link = LinkModel(
        flows=(Flows("web", 1.0, Lognormal(1.0, 2.0), subscribers=Subscribers(5, 0.5)),),
        interruptions=Interruptions(Exponential(1.0), 9.0),
        vacations=Vacations("gated", None),
    )
    assert features(link) - PLAIN == {
        "flows.subscribers",
        "flows.subscribers.share",
        "interruptions",
        "vacations",
        "vacations.schedule=gated",
    }


def test_targets_are_no_features():
    assert features(LinkModel(flows=(Flows("web", 1.0, Exponential(1.0), max_sojourn=1),))) == PLAIN


def test_a_new_field_is_found_without_being_listed():
    @dataclass(frozen=True)
    class Shaped(Flows):
        bucket: float = 0.0

    assert features(LinkModel(flows=(Shaped("web", 1.0, Exponential(1.0)),))) == PLAIN
    shaped = LinkModel(flows=(Shaped("web", 1.0, Exponential(1.0), bucket=2.0),))
    assert features(shaped) - PLAIN == {"flows.bucket"}


#: Fields that say which loads and capacities a link is solved for, and not how it behaves.
NOT_OF_THE_MODEL = {
    *("capacity", "max_utilisation", "spare_members", "price_factor", "extra"),
    *("variation", "median_day", "from_", "to", "metric", "delay", "shared_risk"),
    *("reverse_load", "reverse_capacity", "reverse_variation", "reverse_median_day"),
    *("growth", "growth_high", "season", "as_of", "wander", "level_doubt"),
    *("load_level", "trend_level", "fitted", "load_history", "reverse_metric"),
    *("lead_time", "on_order", "delivery", "monthly_cost", "contract_end", "measured_as"),
    *("fixed_metric", "measured_metric", "candidate", "day_profile", "reverse_day_profile"),
    *("parent", "children_in_load", "subscribers_in_load", "load_per_subscriber"),
}


def test_every_field_of_a_plan_is_carried_into_the_model():
    nodes = ast.walk(ast.parse(inspect.getsource(link_models)))
    read = {node.attr for node in nodes if isinstance(node, ast.Attribute)}
    declared = {d.attribute for of in (Link, Stream, Elastic) for d in declarations(of).values()}
    assert declared - read - NOT_OF_THE_MODEL == set()
