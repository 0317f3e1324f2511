"""Which sheets a report has, and in what order."""

from pathlib import Path

import dimension
from dimension.io.plans.writing import plan_sheets
from dimension.report.listings import Listings
from dimension.report.method import method_blocks
from dimension.report.views import link_results, priced
from dimension.report.workbook.summary import front_pages
from reports.destination import Place
from reports.pages import Heading, Page
from reports.tables import Table
from reports.workbook import write_workbook


def write_report(path: Place, listings: Listings) -> Path | None:
    """Write the workbook, and return the copy of any other that it replaced.

    A table with no rows, and a column with no values, is left out.
    """
    tables = (
        priced(listings, listings.spend),
        priced(listings, listings.orders),
        priced(listings, listings.policies),
        listings.years.titled().named_by(2),
        link_results(listings),
        listings.services.titled().named_by(2),
        listings.days.titled(),
        listings.sensitivities.titled(),
        listings.demands.titled(),
        listings.failures.titled(),
    )
    sheets: tuple[Table | Page, ...] = (
        *front_pages(listings),
        *(table for table in tables if table.rows),
        _assumptions(listings),
        *plan_sheets(listings.study.plan),
    )
    return write_workbook(path, sheets)


def _assumptions(listings: Listings) -> Page:
    """The method, and the sentence by which a saved report is known again."""
    plan = (
        "The sheets with lower-case names hold the plan as it was understood, defaults included. "
        "This workbook is therefore a plan too: edit those sheets, and give it to the command "
        "again with the same options. "
        f"Made by 'dimension {listings.study.question}', version {dimension.__version__}."
    )
    blocks = [*method_blocks(listings), Heading("The plan"), plan]
    return Page("Assumptions", "Assumptions and method", blocks)
