// The map of a network: its scenarios and its zoom.
const getColour = (name) => getComputedStyle(document.body).getPropertyValue(name).trim();

function drawMap(parent, map) {
  const figure = add(parent, "figure");
  add(figure, "figcaption", { textContent: map.title });
  const controls = add(figure, "div", { className: "controls" });
  const effect = add(figure, "p", { role: "status" });
  const plot = add(figure, "div", {
    className: "map fitted",
    role: "group",
    ariaLabel: "Map; the arrow keys move it",
  });
  const hint = add(figure, "p", { className: "count" });
  add(figure, "p", {
    className: "count on-screen",
    textContent: "The dot in the middle of a link opens its details.",
  });
  let [scenario, view] = [null, null]; // the view is the ranges of the axes, once zoomed in

  plot.fit = () => {
    const layout = { ...structuredClone(map.figure.layout), width: figure.clientWidth };
    layout.height = Math.min(layout.height, (isOnPaper() ? 0.85 : 1.25) * layout.width);
    layout.dragmode = view ? "pan" : DRAG_MODE;
    [layout.xaxis.range, layout.yaxis.range] = view ?? [];
    const traces = listTraces(map, scenario);
    Plotly.react(plot, traces, layout, CONFIG);
    const { annotations, hidden } = placeLabels(plot, map, scenario);
    Plotly.react(plot, traces, { ...plot.layout, annotations }, CONFIG);
    hint.textContent = hidden
      ? `There is no room for ${formatCount(hidden)} of the labels${isOnPaper() ? "" : "; zoom in to see them"}.`
      : "";
    if (view) plot.tabIndex = 0;
    else plot.removeAttribute("tabindex");
  };

  function move(factor, shifts = [0, 0]) {
    view = [plot.layout.xaxis.range, plot.layout.yaxis.range].map(([low, high], axis) => {
      const [middle, half] = [
        (low + high) / 2 + shifts[axis] * (high - low),
        (factor * (high - low)) / 2,
      ];
      return [middle - half, middle + half];
    });
    plot.fit();
  }

  function showWhole() {
    view = null;
    plot.fit();
  }

  if (map.scenarios.length) {
    const select = add(add(controls, "label", { textContent: `${map.prompt} ` }), "select");
    for (const { name } of [{ name: map.unchosen }, ...map.scenarios])
      add(select, "option", { text: name });
    select.onchange = () => {
      scenario = map.scenarios[select.selectedIndex - 1];
      effect.textContent = scenario?.text ?? "";
      plot.fit();
    };
  }
  const actions = {
    "Zoom in": () => move(0.6),
    "Zoom out": () => move(1 / 0.6),
    "Whole map": showWhole,
  };
  for (const [textContent, onclick] of Object.entries(actions))
    add(controls, "button", { textContent, onclick });
  plot.fit();
  plot.addEventListener("keydown", (event) => {
    const shifts = {
      ArrowLeft: [-0.2, 0],
      ArrowRight: [0.2, 0],
      ArrowUp: [0, 0.2],
      ArrowDown: [0, -0.2],
    }[event.key];
    if (!shifts || !view) return;
    event.preventDefault();
    move(1, shifts);
  });
  plot.on("plotly_relayout", (change) => ("xaxis.range[0]" in change ? move(1) : showWhole()));
  plot.on("plotly_click", ({ points: [point] }) => {
    if (point.curveNumber !== plot.data.length - 2) return; // which holds the edges' middles
    document.dispatchEvent(new CustomEvent("choose", { detail: map.names[point.pointIndex] }));
  });
}

// The edges by their levels or, under a scenario, in grey beneath those that it marks.
function listTraces(map, scenario) {
  const traces = structuredClone(map.figure.data);
  const [middles, nodes] = traces.splice(-2);
  nodes.mode = "markers";
  if (!scenario) return [...traces, middles, nodes];
  for (const level of traces)
    Object.assign(level, { showlegend: false, line: { color: getColour("--grey"), width: 1.5 } });
  middles.marker.color = getColour("--grey");
  middles.hovertext = middles.hovertext.map(
    (text, at) => `${text.split("<br>")[0]}<br>${scenario.labels[at]}`,
  );
  function mark(edges, name, line) {
    const points = edges.flatMap((edge) => [...map.paths[edge], [null, null]]);
    const [x, y] = [0, 1].map((axis) => points.map((point) => point[axis]));
    return { type: "scatter", mode: "lines", hoverinfo: "skip", name, line, x, y };
  }
  return [
    ...traces,
    mark(scenario.marks, map.legend[2], { color: getColour("--amber"), width: 11 }),
    mark(scenario.down, map.legend[0], { color: "black", width: 3, dash: "dot" }),
    mark(scenario.hits, map.legend[1], { color: getColour("--red"), width: 5 }),
    middles,
    nodes,
  ];
}
