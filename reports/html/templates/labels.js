// The labels of a map, placed greedily so that they keep clear of each other.
const MOST_LABELS = { nodes: 80, edges: 120 }; // in view; with more, none is written
const LABEL = { font: 11, height: 15, padding: 2 };
const AROUND = [[0, -1], [0, 1], [1, 0], [-1, 0], [1, -1], [-1, -1], [1, 1], [-1, 1]];

// Places each label in turn where it covers no other label and no node, and the fewest lines. One
// that must stand further off gets a leader, and one that has no room is counted as hidden.
function placeLabels(plot, map, scenario) {
  const { width, height } = plot.querySelector(".nsewdrag").getBBox();
  const [[left, right], [bottom, top]] = [plot.layout.xaxis.range, plot.layout.yaxis.range];
  const toPixels = ([x, y]) => [
    ((x - left) / (right - left)) * width,
    ((top - y) / (top - bottom)) * height,
  ];
  const isInView = ({ point }) =>
    toPixels(point).every((at, axis) => at >= 0 && at <= [width, height][axis]);
  const { x, y, hovertext } = map.figure.data.at(-1);
  const nodes = hovertext.map((text, at) => ({ text, point: [x[at], y[at]] })).filter(isInView);
  const edges = (scenario?.labels ?? [])
    .map((text, at) => ({
      text,
      point: map.paths[at][1],
      path: map.paths[at],
      isHit: scenario.hits.includes(at),
    }))
    .filter((edge) => edge.text && isInView(edge))
    .sort((one, other) => other.isHit - one.isHit);
  const labels = [
    edges.length > MOST_LABELS.edges ? edges.filter((edge) => edge.isHit) : edges,
    nodes.length > MOST_LABELS.nodes ? [] : nodes,
  ].flat();
  const lines = map.paths
    .map((path) => path.map(toPixels))
    .flatMap(([a, b, c]) => [
      [a, b],
      [b, c],
    ]);
  const taken = nodes.map(({ point }) => [...toPixels(point), 4, 4]); // each a middle and half sizes
  const ruler = Object.assign(new OffscreenCanvas(1, 1).getContext("2d"), {
    font: `${LABEL.font}px ${plot.layout.font.family}`,
  });

  const annotations = labels.flatMap((label) => {
    const half = [
      ruler.measureText(label.text.replace(/&.+?;/g, "M")).width / 2 + LABEL.padding + 1,
      LABEL.height / 2 + 1,
    ];
    const spots = listSpots(label, half).map((spot) => ({
      ...spot,
      box: [...toPixels(spot.point).map((at, axis) => at + spot.shift[axis]), ...half],
    }));
    const isInside = (box) =>
      [width, height].every(
        (size, axis) => Math.abs(box[axis] - size / 2) + box[axis + 2] <= size / 2 + 8,
      );
    const free = spots.filter(
      ({ box }) => isInside(box) && !taken.some((other) => doOverlap(box, other)),
    );
    for (const spot of free) spot.cost += lines.filter((line) => doCross(line, spot.box)).length;
    const [best] = free.sort((one, other) => one.cost - other.cost);
    if (!best) return [];
    taken.push(best.box);
    const color = getColour(label.isHit ? "--red" : label.path ? "--muted" : "--ink");
    const [[x, y], [dx, dy]] = [best.point, best.shift];
    const place = best.hasLeader
      ? { ax: dx, ay: dy, arrowhead: 0, arrowwidth: 1, arrowcolor: color }
      : { showarrow: false, xshift: dx, yshift: -dy };
    return [
      {
        text: label.text,
        x,
        y,
        xanchor: "center",
        yanchor: "middle",
        font: { color, size: LABEL.font },
        bgcolor: "white",
        borderpad: 0,
        ...place,
      },
    ];
  });
  return { annotations, hidden: nodes.length + edges.length - annotations.length };
}

// Where a label may stand, as a point of the map and a shift in pixels.
function listSpots({ point, path }, half) {
  const around = (gap, cost) =>
    AROUND.map((way) => {
      const shift = way.map((sign, axis) => sign * (half[axis] + gap / Math.hypot(...way)));
      return { point, shift, cost, hasLeader: cost > 0 };
    });
  const far = [...around(16, 4), ...around(30, 6)];
  if (!path) return [...around(6, 0), ...far];
  const toward = (end, share) => point.map((at, axis) => at + share * (end[axis] - at));
  const along = [0, 0.2, 0.4, 0.6].flatMap((share) =>
    [path[0], path[2]].map((end) => ({ point: toward(end, share), shift: [0, 0], cost: share })),
  );
  return [...along.map((spot) => ({ ...spot, cost: spot.cost - 2 })), ...far];
}

function doOverlap(box, other) {
  return [0, 1].every(
    (axis) => Math.abs(box[axis] - other[axis]) < box[axis + 2] + other[axis + 2],
  );
}

// Whether a line passes through a box, by the separating axis theorem.
function doCross([[x0, y0], [x1, y1]], box) {
  const [dx, dy] = [x1 - x0, y1 - y0];
  const isNear = doOverlap(box, [x0 + dx / 2, y0 + dy / 2, Math.abs(dx) / 2, Math.abs(dy) / 2]);
  return (
    isNear &&
    Math.abs(dx * (box[1] - y0) - dy * (box[0] - x0)) <
      Math.abs(dy) * box[2] + Math.abs(dx) * box[3]
  );
}
