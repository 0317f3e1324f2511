"""Each question's own part of a report: its rows, headline, tiles, columns and explanation."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from dimension.report.base import AnyReport


def list_reports() -> "dict[str, type[AnyReport]]":
    """The report of each question by its command, for loading a result that was saved."""
    from dimension.report.questions.check import CheckReport
    from dimension.report.questions.compare import CompareReport
    from dimension.report.questions.forecast import ForecastReport
    from dimension.report.questions.replay import ReplayReport
    from dimension.report.questions.reroute import RerouteReport
    from dimension.report.questions.review import ReviewReport
    from dimension.report.questions.simulate import SimulateReport
    from dimension.report.questions.size import SizeReport

    reports = SizeReport, CheckReport, CompareReport, SimulateReport, ForecastReport, ReplayReport
    return {report.COMMAND: report for report in (*reports, ReviewReport, RerouteReport)}
