"""Which sheets a report has, and in what order."""

from dimension.files.writing import plan_sheets
from dimension.results.listings import Listings
from dimension.results.views import link_titles
from dimension.results.workbook.charts import charts_page, main_chart
from dimension.results.workbook.method import method_page
from dimension.results.workbook.solves import Solves
from dimension.results.workbook.summary import summary_page
from reports.destination import Place
from reports.pages import Page
from reports.tables import Table
from reports.workbook import write_workbook


def write_report(path: Place, listings: Listings) -> None:
    """Write the workbook. A table with no rows, and a column with no values, is left out."""
    tables = (
        listings.policies.titled(),
        listings.years.titled().named_by(2),
        listings.links.titled(**link_titles(listings)),
        listings.services.titled().named_by(2),
        listings.sensitivities.titled(),
        listings.demands.titled(),
        listings.failures.titled(),
    )
    solves = Solves(listings.study)
    summary = summary_page(listings, main_chart(listings, solves))
    charts = charts_page(listings, solves)
    sheets: tuple[Table | Page, ...] = (
        summary,
        *([charts] if charts.blocks else []),
        *(table for table in tables if table.rows),
        method_page(listings),
        *plan_sheets(listings.study.plan),
    )
    write_workbook(path, sheets)
