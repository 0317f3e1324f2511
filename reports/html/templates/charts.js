// Charts, drawn by plotly at the width that they have.
const NARROW_CHART = 500; // pixels
// A finger that drags over a chart means to scroll the page.
const IS_TOUCHED = matchMedia("(any-pointer: coarse)").matches;
const DRAG_MODE = IS_TOUCHED ? false : "zoom";
const CONFIG = {
  displaylogo: false,
  modeBarButtons: [["toImage"]],
  ...(IS_TOUCHED && { displayModeBar: false }),
};

function drawCharts(parent, { charts }) {
  const row = add(parent, "div", { className: "charts" });
  const plots = charts.map(([title, layout, series]) => {
    const figure = add(row, "figure");
    add(figure, "figcaption", { textContent: title });
    const plot = add(figure, "div", { className: "fitted" });
    const data = series.map(([look, x, y]) => ({ ...shared[look], x: shared[x], y: shared[y] }));
    plot.fit = () =>
      Plotly.newPlot(
        plot,
        structuredClone(data),
        fitLayout(shared[layout], figure.clientWidth),
        CONFIG,
      );
    return plot;
  });
  for (const plot of plots) plot.fit(); // only now has each its width
}

function fitLayout(layout, width) {
  const fitted = { ...structuredClone(layout), width, dragmode: DRAG_MODE };
  const names = fitted.yaxis.ticktext; // of bars
  if (names && width < NARROW_CHART) {
    fitted.yaxis.ticktext = names.map((name) => name.replace(/^(?=.{17})(.{1,17}) /, "$1<br>"));
    Object.assign(fitted.legend, { xref: "container", yref: "container", yanchor: "top" });
  }
  if (!names && isOnPaper()) fitted.height = 260;
  return fitted;
}
