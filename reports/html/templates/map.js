// The map of a network: its scenarios, its zoom, and labels that keep clear of each other.
const MOST_LABELS = { nodes: 80, edges: 120 }; // in view; with more, none is written
const LABEL = { font: 11, height: 15, padding: 2 };
const AROUND = [[0, -1], [0, 1], [1, 0], [-1, 0], [1, -1], [-1, -1], [1, 1], [-1, 1]];
const getColour = (name) => getComputedStyle(document.body).getPropertyValue(name).trim();

function drawMap(parent, map) {
  const figure = add(parent, "figure");
  add(figure, "figcaption", { textContent: map.title });
  const controls = add(figure, "div", { className: "controls" });
  const effect = add(figure, "p", { role: "status" });
  const plot = add(figure, "div", { className: "map fitted", role: "group", ariaLabel: "Map; the arrow keys move it" });
  const hint = add(figure, "p", { className: "count" });
  add(figure, "p", { className: "count on-screen", textContent: "The dot in the middle of a link opens its details." });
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
    hint.textContent = hidden ? `There is no room for ${formatCount(hidden)} of the labels${isOnPaper() ? "" : "; zoom in to see them"}.` : "";
    if (view) plot.tabIndex = 0;
    else plot.removeAttribute("tabindex");
  };

  function move(factor, shifts = [0, 0]) {
    view = [plot.layout.xaxis.range, plot.layout.yaxis.range].map(([low, high], axis) => {
      const [middle, half] = [(low + high) / 2 + shifts[axis] * (high - low), (factor * (high - low)) / 2];
      return [middle - half, middle + half];
    });
    plot.fit();
  }

  if (map.scenarios.length) {
    const select = add(add(controls, "label", { textContent: `${map.prompt} ` }), "select");
    for (const { name } of [{ name: map.unchosen }, ...map.scenarios]) add(select, "option", { text: name });
    select.onchange = () => {
      scenario = map.scenarios[select.selectedIndex - 1];
      effect.textContent = scenario?.text ?? "";
      plot.fit();
    };
  }
  const actions = { "Zoom in": () => move(0.6), "Zoom out": () => move(1 / 0.6), "Whole map": () => ((view = null), plot.fit()) };
  for (const [textContent, onclick] of Object.entries(actions)) add(controls, "button", { textContent, onclick });
  plot.fit();
  plot.addEventListener("keydown", (event) => {
    const shifts = { ArrowLeft: [-0.2, 0], ArrowRight: [0.2, 0], ArrowUp: [0, 0.2], ArrowDown: [0, -0.2] }[event.key];
    if (shifts && view) event.preventDefault(), move(1, shifts);
  });
  plot.on("plotly_relayout", (change) => ("xaxis.range[0]" in change ? move(1) : actions["Whole map"]()));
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
  for (const level of traces) Object.assign(level, { showlegend: false, line: { color: getColour("--grey"), width: 1.5 } });
  middles.marker.color = getColour("--grey");
  middles.hovertext = middles.hovertext.map((text, at) => `${text.split("<br>")[0]}<br>${scenario.labels[at]}`);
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

// Places each label in turn where it covers no other label and no node, and the fewest lines. One
// that must stand further off gets a leader, and one that has no room is counted as hidden.
function placeLabels(plot, map, scenario) {
  const { width, height } = plot.querySelector(".nsewdrag").getBBox();
  const [[left, right], [bottom, top]] = [plot.layout.xaxis.range, plot.layout.yaxis.range];
  const toPixels = ([x, y]) => [((x - left) / (right - left)) * width, ((top - y) / (top - bottom)) * height];
  const isInView = ({ point }) => toPixels(point).every((at, axis) => at >= 0 && at <= [width, height][axis]);
  const { x, y, hovertext } = map.figure.data.at(-1);
  const nodes = hovertext.map((text, at) => ({ text, point: [x[at], y[at]] })).filter(isInView);
  const edges = (scenario?.labels ?? [])
    .map((text, at) => ({ text, point: map.paths[at][1], path: map.paths[at], isHit: scenario.hits.includes(at) }))
    .filter((edge) => edge.text && isInView(edge))
    .sort((one, other) => other.isHit - one.isHit);
  const labels = [edges.length > MOST_LABELS.edges ? edges.filter((edge) => edge.isHit) : edges, nodes.length > MOST_LABELS.nodes ? [] : nodes].flat();
  const lines = map.paths.map((path) => path.map(toPixels)).flatMap(([a, b, c]) => [[a, b], [b, c]]);
  const taken = nodes.map(({ point }) => [...toPixels(point), 4, 4]); // each a middle and half sizes
  const ruler = Object.assign(new OffscreenCanvas(1, 1).getContext("2d"), { font: `${LABEL.font}px ${plot.layout.font.family}` });

  const annotations = labels.flatMap((label) => {
    const half = [ruler.measureText(label.text.replace(/&.+?;/g, "M")).width / 2 + LABEL.padding + 1, LABEL.height / 2 + 1];
    const spots = listSpots(label, half).map((spot) => ({ ...spot, box: [...toPixels(spot.point).map((at, axis) => at + spot.shift[axis]), ...half] }));
    const isInside = (box) => [width, height].every((size, axis) => Math.abs(box[axis] - size / 2) + box[axis + 2] <= size / 2 + 8);
    const free = spots.filter(({ box }) => isInside(box) && !taken.some((other) => doOverlap(box, other)));
    for (const spot of free) spot.cost += lines.filter((line) => doCross(line, spot.box)).length;
    const [best] = free.sort((one, other) => one.cost - other.cost);
    if (!best) return [];
    taken.push(best.box);
    const color = getColour(label.isHit ? "--red" : label.path ? "--muted" : "--ink");
    const [[x, y], [dx, dy]] = [best.point, best.shift];
    const place = best.hasLeader ? { ax: dx, ay: dy, arrowhead: 0, arrowwidth: 1, arrowcolor: color } : { showarrow: false, xshift: dx, yshift: -dy };
    return [{ text: label.text, x, y, xanchor: "center", yanchor: "middle", font: { color, size: LABEL.font }, bgcolor: "white", borderpad: 0, ...place }];
  });
  return { annotations, hidden: nodes.length + edges.length - annotations.length };
}

// Where a label may stand, as a point of the map and a shift in pixels: along its edge or around its node.
function listSpots({ point, path }, half) {
  const around = (gap, cost) =>
    AROUND.map((way) => {
      const shift = way.map((sign, axis) => sign * (half[axis] + gap / Math.hypot(...way)));
      return { point, shift, cost, hasLeader: cost > 0 };
    });
  const far = [...around(16, 4), ...around(30, 6)];
  if (!path) return [...around(6, 0), ...far];
  const toward = (end, share) => point.map((at, axis) => at + share * (end[axis] - at));
  const along = [0, 0.2, 0.4, 0.6].flatMap((share) => [path[0], path[2]].map((end) => ({ point: toward(end, share), shift: [0, 0], cost: share })));
  return [...along.map((spot) => ({ ...spot, cost: spot.cost - 2 })), ...far];
}

function doOverlap(box, other) {
  return [0, 1].every((axis) => Math.abs(box[axis] - other[axis]) < box[axis + 2] + other[axis + 2]);
}

// Whether a line passes through a box, by the separating axis theorem.
function doCross([[x0, y0], [x1, y1]], box) {
  const [dx, dy] = [x1 - x0, y1 - y0];
  const isNear = doOverlap(box, [x0 + dx / 2, y0 + dy / 2, Math.abs(dx) / 2, Math.abs(dy) / 2]);
  return isNear && Math.abs(dx * (box[1] - y0) - dy * (box[0] - x0)) < Math.abs(dy) * box[2] + Math.abs(dx) * box[3];
}
