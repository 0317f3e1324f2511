// Draws the tables, charts and maps that content.py describes. Text is only ever set as text.
"use strict";
const { parts, shared } = JSON.parse(document.getElementById("content").textContent);
const ROWS_AT_ONCE = 200;
const SEARCH_FROM = 8; // rows
const MOST_LABELS = 120; // on a map, beyond which they show only in tooltips
const LONG = 32; // characters, beyond which a cell wraps
const CONFIG = {
  responsive: true,
  displaylogo: false,
  modeBarButtons: [["toImage", "zoom2d", "pan2d", "resetScale2d"]],
};
const byText = new Intl.Collator(undefined, { numeric: true }).compare;
const colour = (name) => getComputedStyle(document.body).getPropertyValue(name).trim();

function add(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function drawCharts(parent, { charts }) {
  const row = add(parent, "div", { className: "charts" });
  const places = charts.map(([title]) => {
    const figure = add(row, "figure");
    add(figure, "figcaption", { textContent: title });
    return add(figure, "div");
  });
  charts.forEach(([, layout, series], at) => {
    const data = series.map(([look, x, y]) => ({ ...shared[look], x: shared[x], y: shared[y] }));
    places[at].style.height = `${shared[layout].height}px`;
    Plotly.newPlot(places[at], structuredClone(data), structuredClone(shared[layout]), CONFIG);
  });
}

// The positions of the rows that hold every word, in the order of a column; empty cells come last.
function matching(table, words, { column, sign }) {
  const found = [...table.rows.keys()].filter((at) => {
    const text = table.rows[at].join("\n").toLowerCase();
    return words.every((word) => text.includes(word));
  });
  if (column === null) return found;
  const ranks = table.ranks[column];
  const key = (at) => (ranks ? ranks[at] : table.rows[at][column] || null);
  return found.sort((one, other) => {
    const [a, b] = [key(one), key(other)];
    if (a === null || b === null) return (a === null) - (b === null);
    return sign * (ranks ? a - b : byText(a, b));
  });
}

function drawTable(parent, table) {
  const columns = shared[table.columns];
  const alarms = new Set(table.alarms);
  const order = { column: null, sign: 1 };
  let [limit, chosen] = [ROWS_AT_ONCE, 0];

  const controls = add(parent, "div", { className: "controls" });
  const search = add(controls, "input", { type: "search", placeholder: "Search", ariaLabel: "Search" });
  const count = add(controls, "span", { className: "count", role: "status" });
  if (!table.ranks || table.rows.length < (table.details ? 2 : SEARCH_FROM)) controls.remove();
  const box = add(parent, "div", { className: "rows" });
  const element = add(box, "table");
  const [header, body] = [add(add(element, "thead"), "tr"), add(element, "tbody")];
  const more = add(box, "button", { className: "more", textContent: "Show more" });
  const details = table.details && add(parent, "div", { className: "details" });

  columns.forEach(({ title, note, numeric }, at) => {
    const cell = add(header, "th", { className: numeric ? "numeric" : "", title: note });
    add(cell, table.ranks ? "button" : "span", { textContent: title });
    if (table.ranks) cell.onclick = () => sortBy(at);
  });

  function sortBy(column) {
    Object.assign(order, { column, sign: order.column === column ? -order.sign : 1 });
    for (const cell of header.cells) cell.ariaSort = null;
    header.cells[column].ariaSort = order.sign > 0 ? "ascending" : "descending";
    box.scrollTop = 0;
    fill();
  }

  function fill() {
    const found = matching(table, search.value.toLowerCase().split(/\s+/), order);
    body.replaceChildren();
    found.slice(0, limit).forEach(addRow);
    more.hidden = found.length <= limit;
    const [some, all] = [found.length, table.rows.length].map((n) => n.toLocaleString("en"));
    count.textContent = some === all ? `${all} rows` : `${some} of ${all} rows`;
  }

  function addRow(at) {
    const row = add(body, "tr", { className: alarms.has(at) ? "alarm" : "" });
    table.rows[at].forEach((textContent, column) => {
      const className = columns[column].numeric ? "numeric" : textContent.length > LONG ? "long" : "";
      add(row, "td", { textContent, className });
    });
    if (!details) return;
    Object.assign(row, { tabIndex: 0, position: at, ariaCurrent: at === chosen });
    row.onclick = () => choose(at, true);
    row.onkeydown = (event) => event.key === "Enter" && choose(at, true);
  }

  function choose(at, reveal) {
    chosen = at;
    for (const row of body.rows) row.ariaCurrent = row.position === at;
    details.querySelectorAll(".js-plotly-plot").forEach((plot) => Plotly.purge(plot));
    details.replaceChildren();
    for (const block of table.details[at]) draw(details, block);
    if (reveal) details.scrollIntoView({ block: "nearest" });
  }

  search.oninput = fill;
  more.onclick = () => {
    limit *= 5;
    fill();
  };
  fill();
  if (!details || !table.rows.length) return;
  choose(0, false);
  document.addEventListener("choose", ({ detail: name }) => {
    const at = table.rows.findIndex((row) => row[0] === name);
    if (at >= 0) choose(at, true);
  });
}

function drawMap(parent, map) {
  const { data, layout } = map.figure;
  const figure = add(parent, "figure");
  add(figure, "figcaption", { textContent: map.title });
  const controls = add(figure, "div", { className: "controls" });
  const plot = add(figure, "div", { className: "map" });
  plot.style.height = `${layout.height}px`;
  Plotly.newPlot(plot, structuredClone(data), layout, CONFIG);
  plot.on("plotly_click", ({ points: [point] }) => {
    if (point.curveNumber !== plot.data.length - 2) return; // which holds the edges' middles
    document.dispatchEvent(new CustomEvent("choose", { detail: map.names[point.pointIndex] }));
  });
  if (!map.scenarios.length) return;

  const select = add(add(controls, "label", { textContent: `${map.prompt} ` }), "select");
  const effect = add(controls, "span", { role: "status" });
  for (const { name } of [{ name: map.unchosen }, ...map.scenarios]) add(select, "option", { text: name });

  function marked(edges, name, line) {
    const points = edges.flatMap((edge) => [...map.paths[edge], [null, null]]);
    const [x, y] = [0, 1].map((axis) => points.map((point) => point[axis]));
    return { type: "scatter", mode: "lines", hoverinfo: "skip", name, line, x, y };
  }

  select.onchange = () => {
    const scenario = map.scenarios[select.selectedIndex - 1];
    const traces = structuredClone(data);
    effect.textContent = scenario ? scenario.text : "";
    if (scenario) {
      const [middles, nodes] = traces.splice(-2);
      for (const level of traces) {
        Object.assign(level, { showlegend: false, line: { color: colour("--rule"), width: 2 } });
      }
      middles.marker.color = colour("--rule");
      middles.hovertext = middles.hovertext.map((text, at) => `${text.split("<br>")[0]}<br>${scenario.labels[at]}`);
      if (map.names.length <= MOST_LABELS) {
        const textfont = { color: colour("--ink"), size: 11, shadow: "auto" };
        const marker = { color: "white", opacity: 1, size: scenario.labels.map((text) => (text ? 26 : 5)) };
        Object.assign(middles, { mode: "markers+text", text: scenario.labels, textfont, marker });
      }
      traces.push(
        marked(scenario.marks, map.legend[2], { color: colour("--amber"), width: 11 }),
        marked(scenario.down, map.legend[0], { color: "black", width: 3, dash: "dot" }),
        marked(scenario.hits, map.legend[1], { color: colour("--red"), width: 5 }),
        middles,
        nodes,
      );
    }
    Plotly.react(plot, traces, plot.layout, CONFIG);
  };
}

function draw(parent, block) {
  if (typeof block === "number") add(parent, "p", { textContent: shared[block] });
  else if (block.kind === "heading") add(parent, "h3", { textContent: block.text });
  else ({ table: drawTable, charts: drawCharts, map: drawMap })[block.kind](parent, block);
}

parts.forEach((part, at) => part && draw(document.getElementById(`part-${at}`), part));
