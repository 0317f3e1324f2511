"""Figures and tables as a notebook shows them."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from reports.html.blocks import Map
from reports.html.figures import chart_spec, map_spec, plain_text
from reports.pages import Chart

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


class Figures(list["Figure"]):
    """A list of plotly figures, all of which a notebook shows."""

    def show(self) -> None:
        """Show each figure."""
        for figure in self:
            figure.show()

    _ipython_display_ = show

    def __repr__(self) -> str:
        return f"<Figures: {[figure.layout.title.text for figure in self]}>"


def figures(drawings: Iterable[Chart | Map]) -> Figures:
    """A figure for each, under its title."""
    from plotly.graph_objects import Figure

    made = Figures()
    for drawing in drawings:
        if isinstance(drawing, Map):
            title, spec = drawing.title, map_spec(drawing)
        else:
            title, spec = drawing.table.name, chart_spec(drawing)
        figure = Figure(spec["data"], spec["layout"] | {"template": "none"})
        heading = {"text": plain_text(title), "x": 0.01, "y": 0.98, "yanchor": "top"}
        figure.update_layout(title=heading, margin_t=70, height=spec["layout"]["height"] + 60)
        made.append(figure)
    return made
