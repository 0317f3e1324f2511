// Draws the parts that document.py describes, and draws them again for each width and for paper.
// Text is only ever set as text.
const { parts, shared } = JSON.parse(document.getElementById("content").textContent);
const root = document.documentElement;
const isOnPaper = () => root.classList.contains("paper");
const isNarrow = () => !isOnPaper() && root.clientWidth < 700;
const formatCount = (number) => number.toLocaleString("en");

function add(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function draw(parent, block) {
  if (typeof block === "number") add(parent, "p", { textContent: shared[block] });
  else if (block.kind === "heading") add(parent, "h3", { textContent: block.text });
  else ({ table: drawTable, charts: drawCharts, map: drawMap })[block.kind](parent, block);
}

function erase(element) {
  element.querySelectorAll(".js-plotly-plot").forEach((plot) => Plotly.purge(plot));
  element.replaceChildren();
}

// An element of the class "fitted" has a method that fits it to its present width.
function fitAll() {
  for (const element of document.querySelectorAll(".fitted")) {
    if (element.isConnected && element.offsetWidth) element.fit();
  }
}

// A browser lays a page out for paper only after its scripts have run. So the class "paper" gives
// the page that width beforehand, while tables and charts can still be measured and redrawn.
const onScreen = { width: root.clientWidth };
function setPaper(isOn) {
  if (isOn === isOnPaper()) return;
  if (isOn) Object.assign(onScreen, { top: scrollY, focus: document.activeElement });
  root.classList.toggle("paper", isOn);
  document.dispatchEvent(new Event("medium"));
  fitAll();
  if (isOn) return;
  onScreen.focus?.focus({ preventScroll: true });
  scrollTo(0, onScreen.top);
}

parts.forEach((part, at) => part && draw(document.getElementById(`part-${at}`), part));
addEventListener("beforeprint", () => setPaper(true));
addEventListener("afterprint", () => setPaper(false));
matchMedia("print").addEventListener("change", ({ matches }) => setPaper(matches));
new ResizeObserver(() => {
  if (isOnPaper() || onScreen.width === root.clientWidth) return;
  onScreen.width = root.clientWidth;
  requestAnimationFrame(fitAll);
}).observe(root);
