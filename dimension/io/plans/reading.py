"""Reading a plan: from files, from DataFrames, or from loads given on the command line."""

from collections import defaultdict
from collections.abc import Iterable
from typing import TYPE_CHECKING

from dimension.io.cells.files import File
from dimension.io.plans.assembly import (
    Services,
    Supplements,
    assemble_plan,
    make_service_entry,
    read_named_settings,
    read_until_settled,
)
from dimension.io.plans.draft import FORMAT, Draft, Entry
from dimension.io.plans.headings import LOAD, Vocabulary
from dimension.io.plans.overrides import Overrides, parse_overrides, set_services, set_settings
from dimension.io.plans.sources import LinkSource, set_loads
from dimension.plan.fields import Settings
from dimension.plan.plan import Plan
from dimension.plan.record import declarations

if TYPE_CHECKING:
    from pandas import DataFrame


def read_plan(
    path: File,
    *,
    services: "Services | None" = None,
    demands: "File | DataFrame | None" = None,
    nodes: "File | DataFrame | None" = None,
    changes: "File | DataFrame | None" = None,
    overrides: Overrides = (),
    **settings: object,
) -> Plan:
    """Read a plan from a file or a binary stream.

    Parameters
    ----------
    path
        A TOML file, an .xlsx workbook (a saved report is one) or a CSV file; or a GraphML or GML
        file, which gives the links. Here and below, a file may be a binary stream, which is left
        open. If it has no name, its content tells its kind.
    services
        A file, a DataFrame, or `Stream` and `Elastic` objects. They are added to the plan's own,
        and replace any of the same name, with a note. Settings in such a file apply where the
        plan has none of its own.
    demands
        A file or a DataFrame, as a list or a matrix, in place of the plan's own.
    nodes
        A CSV file, a workbook or a DataFrame with the column node, and then latitude and longitude
        for the map, or enters and leaves for an estimate of the demands.
    changes
        A file or a DataFrame of planned changes of load, in place of the plan's own.
    overrides
        What ``--set`` gives: texts such as ``"risk=1%"`` and ``"video.growth=40%"``, or a dict of
        those names and values. An empty value takes the plan's own away.
    **settings
        Settings in place of the plan's own, such as ``variation="30%"`` or ``failures="links"``.
        `ports` may also be a table of ports and prices, in a DataFrame or a file.

    Returns
    -------
    Plan
        Its `notes` say what was assumed or passed over.

    Raises
    ------
    InputError
        With every fault found, each with its place and its fix.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "links.csv")
    ...     _ = path.write_text("link,capacity,web (Mb/s)\\nleeds-york,1G,420")
    ...     plan = read_plan(path, variation="30%", overrides=["web.growth=20%"])
    >>> print(plan.links[0].capacity, plan.variation, plan.service("web").growth)
    1 Gb/s 30% 20%
    """
    given = Supplements(services, demands, nodes, overrides, settings, changes)
    return read_until_settled(path, given)


def plan_from_frames(
    links: "DataFrame",
    *,
    services: "Services | None" = None,
    demands: "File | DataFrame | None" = None,
    nodes: "File | DataFrame | None" = None,
    changes: "File | DataFrame | None" = None,
    overrides: Overrides = (),
    **settings: object,
) -> Plan:
    """Build a plan from DataFrames laid out like the sheets of a workbook.

    Parameters
    ----------
    links
        A row for each link, and a column for each field and for each service's load. Units stand
        in the headers or in the cells. An index of names counts as the first column.
    services, demands, nodes, changes, overrides, **settings
        As for `read_plan`.

    Returns
    -------
    Plan
        Its `notes` say what was assumed or passed over.

    Raises
    ------
    InputError
        With every fault found, each with its row and its fix.

    Examples
    --------
    >>> import pandas
    >>> links = pandas.DataFrame({"link": ["leeds-york"], "web (Mb/s)": [420]})
    >>> ports = pandas.DataFrame({"port": ["1G", "10G"], "price (EUR)": [900, 6000]})
    >>> plan = plan_from_frames(links, ports=ports, risk="1%")
    >>> print(plan.links[0].load["web"], "|", plan.prices, plan.currency)
    420 Mb/s | 900, 6000 EUR
    """
    given = Supplements(services, demands, nodes, overrides, settings, changes)
    return read_until_settled(links, given)


def plan_from_loads(
    loads: Iterable[str],
    *,
    services: "Services | None" = None,
    overrides: Overrides = (),
    **fields: object,
) -> Plan:
    """A plan of one link, from texts such as ``voice=120Erl``, link fields and settings.

    A load of the other direction is written ``web out=80Mb/s``, as on a sheet.
    """
    settings = {name: fields.pop(name) for name in declarations(Settings) if name in fields}
    given = {"name": "link"} | {name: value for name, value in fields.items() if value is not None}
    link, draft = Entry(given, lambda field: "--load" * ("load" in field)), Draft()
    draft.evidence["--load"] = FORMAT
    source = LinkSource(lambda: [_add_loads(link, loads, draft)])
    return assemble_plan(draft, source, Supplements(services, None, None, overrides, settings))


def apply_overrides(plan: Plan, overrides: Overrides = (), **settings: object) -> Plan:
    """A plan that is already built, with `overrides` and `settings` as `read_plan` takes them.

    >>> from dimension import Link
    >>> plan = Plan(links=[Link(name="a", load={"web": "5 Mb/s"})])
    >>> changed = apply_overrides(plan, ["web.growth=40%"], risk="1%", variation=None)
    >>> print(changed.service("web").growth, changed.risk)
    40% 1%
    """
    draft = Draft()
    changes, named = parse_overrides(overrides, draft), read_named_settings(settings, draft)
    if not (changes or named or draft.faults):
        return plan
    own = plan.model_fields_set & declarations(Settings).keys()
    draft.settings = {name: Entry({name: getattr(plan, name)}) for name in own}
    draft.services = list(map(make_service_entry, plan.services))
    draft.links = [Entry({}, record=link) for link in plan.links]
    draft.demands = [Entry({}, record=demand) for demand in plan.demands]
    draft.changes = [Entry({}, record=change) for change in plan.changes]
    draft.nodes.update(plan)
    draft.notes += plan.lasting_notes()
    draft.sources += plan.sources
    set_settings(draft, named, changes)
    set_services(draft, changes)
    return draft.build_plan()


def _add_loads(link: Entry, loads: Iterable[str], draft: Draft) -> Entry:
    services = draft.service_names()
    pairs: dict[str, list[tuple[str, object]]] = defaultdict(list, load=[])
    for load in loads:
        name, equals, amount = map(str.strip, load.partition("="))
        heading = Vocabulary("link", services).heading(name)
        if not (equals and name):
            draft.fault("--load", f"'{load}' names no service; write it like voice=120Erl")
        elif heading.declared is LOAD and not heading.unit:
            pairs[heading.role].append((heading.name, amount))
        else:
            pairs["load"].append((name, amount))
    for field, given in pairs.items():
        set_loads(link, given, services, field)
    return link
