// Tables: searched, sorted and walked by keyboard on a screen, and whole on paper.
const FIRST_ROWS = { wide: 25, narrow: 12 }; // are shown until more are asked for
const MORE_ROWS = 1000;
const SEARCH_FROM = 8; // rows
const [SHORT, LONG] = [16, 40]; // characters, beyond which a cell may wrap, and always does
const MOST_ON_A_CARD = 18; // columns
const byText = new Intl.Collator(undefined, { numeric: true }).compare;

function drawTable(parent, table) {
  if (table.ranks && table.rows.length > 1) return void new TableView(parent, table);
  drawWholeTable(parent, table, [...table.rows.keys()]);
  if (table.details?.length) drawDetails(parent, table.details[0]);
}

function drawDetails(parent, blocks) {
  const details = add(parent, "div", { className: "details" });
  for (const block of blocks) draw(details, block);
}

// These rows with no controls. On paper, columns that do not fit go on below.
function drawWholeTable(parent, table, positions) {
  const place = add(parent, "div", { className: "fitted" });
  const every = [...shared[table.columns].keys()];
  function drawColumns(columns) {
    const box = drawFrame(place, table, columns);
    for (const at of positions) drawRow(box.firstChild.tBodies[0], table, at, columns);
    fitTable(box);
    if (box.classList.contains("scrolls"))
      Object.assign(box, { tabIndex: 0, role: "group", ariaLabel: table.name });
    return box;
  }
  place.fit = () => {
    place.replaceChildren();
    const box = drawColumns(every);
    if (!isOnPaper() || !box.classList.contains("scrolls")) return;
    const widths = [...box.querySelectorAll("thead th")].map(
      (cell) => cell.getBoundingClientRect().width,
    );
    const bands = splitColumns(widths, table.keys, box.clientWidth);
    box.remove();
    bands.forEach((columns, at) => {
      if (at)
        add(place, "p", {
          className: "count caption",
          textContent: `More columns of the same rows (part ${at + 1} of ${bands.length})`,
        });
      drawColumns(columns);
    });
  };
  place.fit();
}

// The columns in runs that fit the room, each led by the key columns.
function splitColumns(widths, keys, room) {
  const every = [...widths.keys()];
  const bands = [every.slice(0, keys)];
  for (const at of every.slice(keys)) {
    const used = bands.at(-1).reduce((sum, each) => sum + widths[each], 0);
    if (bands.at(-1).length > keys && used + widths[at] > room) bands.push(every.slice(0, keys));
    bands.at(-1).push(at);
  }
  return bands;
}

function drawFrame(parent, table, columns) {
  const box = add(parent, "div", { className: "rows" });
  const element = add(box, "table", { ariaLabel: table.name });
  const header = add(add(element, "thead"), "tr");
  for (const { title, note, numeric } of columns.map((at) => shared[table.columns][at])) {
    add(header, "th", {
      textContent: title,
      scope: "col",
      className: numeric ? "numeric" : "",
      title: note,
    });
  }
  add(element, "tbody");
  return box;
}

function drawRow(body, table, position, columns) {
  table.alarming ??= new Set(table.alarms);
  const row = add(body, "tr", { className: table.alarming.has(position) ? "alarm" : "", position });
  for (const at of columns) {
    const [textContent, { title, numeric }] = [table.rows[position][at], shared[table.columns][at]];
    const className = numeric
      ? "numeric"
      : textContent.length > LONG
        ? "long"
        : textContent.length > SHORT
          ? "words"
          : "";
    const cell = add(row, at ? "td" : "th", { textContent, className });
    if (at) cell.dataset.title = title;
    else cell.scope = "row";
  }
  return row;
}

// Gives a table the first layout in which it fits. In the last, it scrolls under its first column.
function fitTable(box) {
  // Cards suit rows that each say something, and not a grid of numbers to be compared.
  const [, ...headers] = box.firstChild.rows[0].cells;
  const hasCards =
    isNarrow() &&
    headers.length < MOST_ON_A_CARD &&
    headers.some((cell) => !cell.matches(".numeric"));
  const layouts = isOnPaper()
    ? ["", "small", "wraps small", "wraps small scrolls"]
    : ["", "wraps", hasCards ? "cards" : "scrolls"];
  const isProse = hasCards && box.querySelector(":scope > table > tbody > tr > td.long");
  for (const layout of isProse ? ["cards"] : layouts) {
    box.className = `rows ${layout}`;
    if (box.firstChild.offsetWidth <= box.clientWidth + 1) break;
  }
}

// How well a row answers a search: 0 for its very name, more for less, and null for not at all.
// Figures are not searched: a word with a digit is looked for only in names and in keywords.
function rankRow(table, position, query) {
  const cells = table.rows[position].map((text) => text.toLowerCase());
  const [name, words] = [cells.slice(0, table.keys).join(" "), query.split(" ")];
  if (name === query || cells[0] === query) return 0;
  if (name.includes(query)) return name.startsWith(query) ? 1 : 2;
  const keywords = (table.keywords?.[position] ?? []).map((text) => text.toLowerCase());
  const others = cells.filter((_, at) => !table.ranks[at]);
  const isNumber = (text) => /^-?[\d.]+$/.test(text) && text[0] !== "0";
  const has = (word) =>
    name.includes(word) ||
    keywords.some((text) => (isNumber(text) ? text === word : text.includes(word))) ||
    (!/\d/.test(word) &&
      others.some((text) => text.split(/[\s,]+/).some((own) => own.startsWith(word))));
  return words.every(has) ? 3 : null;
}

// The positions of the rows that answer a search, the best first, or in the order of a column.
function findRows(table, query, { column, sign }) {
  const ranks = table.rows.map((_, at) => (query ? rankRow(table, at, query) : 0));
  const found = [...table.rows.keys()].filter((at) => ranks[at] !== null);
  if (column === null) return found.sort((one, other) => ranks[one] - ranks[other]);
  const sizes = table.ranks[column];
  const key = (at) => (sizes ? sizes[at] : table.rows[at][column] || null);
  return found.sort((one, other) => {
    const [a, b] = [key(one), key(other)];
    if (!ranks[one] !== !ranks[other]) return ranks[one] - ranks[other];
    if (a === null || b === null) return (a === null) - (b === null);
    return sign * (sizes ? a - b : byText(a, b));
  });
}

// A table that is one stop for Tab. The arrow keys move that stop over its rows and its headers.
// If it has details, those of one row at a time open beneath that row.
class TableView {
  order = { column: null, sign: 1 };
  opened = null;

  constructor(parent, table) {
    Object.assign(this, { table, columns: [...shared[table.columns].keys()] });
    this.limit = FIRST_ROWS[isNarrow() ? "narrow" : "wide"];
    const view = add(parent, "div", {
      className: "on-screen fitted",
      fit: () => fitTable(this.box),
    });
    if (table.details) add(view, "p", { textContent: "Choose a row to see its details." });
    this.drawControls(view);
    this.box = drawFrame(view, table, this.columns);
    [this.header, this.body] = [this.box.firstChild.rows[0], this.box.firstChild.tBodies[0]];
    this.more = add(view, "button", { className: "more", onclick: () => this.showMore(MORE_ROWS) });
    for (const cell of this.header.cells) {
      cell.replaceChildren(add(cell, "button", { textContent: cell.textContent, tabIndex: -1 }));
      cell.onclick = () => this.sortBy(cell.cellIndex);
    }
    this.box.addEventListener("keydown", (event) => this.moveByKey(event));
    this.box.addEventListener(
      "focusin",
      ({ target }) => this.listStops().includes(target) && this.setStop(target),
    );
    this.fill();

    const printed = add(parent, "div");
    document.addEventListener("medium", () => (isOnPaper() ? this.print(printed) : erase(printed)));
    if (table.details) document.addEventListener("choose", ({ detail }) => this.reveal(detail));
  }

  drawControls(parent) {
    const { name, details, rows } = this.table;
    const controls = add(parent, "div", { className: "controls" });
    this.search = add(controls, "input", {
      type: "search",
      placeholder: "Search",
      ariaLabel: `Search ${name}`,
    });
    this.count = add(controls, "span", { className: "count", role: "status" });
    if (!details && rows.length < SEARCH_FROM) controls.replaceChildren();
    const keys = `↑ ↓ move${details ? ", Enter opens a row" : ""}; in the header, ← → and Enter sort`;
    add(controls, "span", { className: "count keys", textContent: keys });
    this.search.oninput = () => {
      this.opened = null;
      this.fill();
      const [best, next] = this.found;
      const isClear =
        this.query &&
        best !== undefined &&
        (next === undefined || !rankRow(this.table, best, this.query));
      if (details && isClear) this.open(best);
    };
    this.search.addEventListener("keydown", (event) => {
      if (!this.found.length || !["Enter", "ArrowDown"].includes(event.key)) return;
      event.preventDefault();
      if (details && event.key === "Enter") this.open(this.found[0]);
      this.focus(this.listStops()[this.columns.length]);
    });
  }

  get query() {
    return this.search.value.trim().toLowerCase().replace(/\s+/g, " ");
  }

  get rows() {
    return [...this.body.rows].filter((row) => "position" in row);
  }

  // What can take the focus: the headers' buttons, and then each row or the button that opens it.
  listStops() {
    const buttons = [...this.header.cells].map((cell) => cell.firstChild);
    return [
      ...buttons,
      ...this.rows.map((row) => (this.table.details ? row.firstChild.firstChild : row)),
    ];
  }

  setStop(element) {
    if (this.stop) this.stop.tabIndex = -1;
    this.stop = Object.assign(element, { tabIndex: 0 });
  }

  focus(element) {
    element.focus({ preventScroll: true });
    (element.closest("th") ?? element.firstChild).scrollIntoView({
      block: "nearest",
      inline: "nearest",
    });
  }

  moveByKey(event) {
    const [stops, first] = [this.listStops(), this.columns.length];
    const at = stops.indexOf(event.target);
    if (at < 0 || event.altKey || event.ctrlKey || event.metaKey) return;
    const moves =
      at < first
        ? {
            ArrowLeft: Math.max(at - 1, 0),
            ArrowRight: Math.min(at + 1, first - 1),
            ArrowDown: first,
            Home: 0,
            End: first - 1,
          }
        : {
            ArrowUp: at > first ? at - 1 : (this.order.column ?? 0),
            ArrowDown: at + 1,
            Home: first,
            End: stops.length - 1,
          };
    const next = moves[event.key];
    if (event.key === "Escape" && this.opened !== null) {
      this.open(null);
      this.focus(event.target);
    }
    if (next === undefined || next >= first + this.found.length) return; // the key is the browser's
    event.preventDefault();
    if (next < stops.length) this.focus(stops[next]);
    else this.showMore(FIRST_ROWS.wide);
  }

  showMore(number) {
    const shown = this.rows.length;
    this.limit = shown + number;
    this.fill();
    this.focus(this.listStops()[this.columns.length + shown]);
  }

  sortBy(column) {
    this.order = { column, sign: this.order.column === column ? -this.order.sign : 1 };
    for (const cell of this.header.cells) cell.ariaSort = null;
    this.header.cells[column].ariaSort = this.order.sign > 0 ? "ascending" : "descending";
    this.fill();
  }

  fill() {
    this.found = findRows(this.table, this.query, this.order);
    const shown = this.found.slice(
      0,
      this.found.length <= 1.2 * this.limit ? undefined : this.limit,
    );
    erase(this.body);
    for (const position of shown) {
      const row = drawRow(this.body, this.table, position, this.columns);
      if (!this.table.details) row.tabIndex = -1;
      else this.addOpener(row);
    }
    const left = this.found.length - shown.length;
    this.more.hidden = !left;
    this.more.textContent =
      left > MORE_ROWS
        ? `Show ${formatCount(MORE_ROWS)} more`
        : `Show the other ${formatCount(left)} rows`;
    this.count.textContent =
      this.describeRows() + (left ? `; the first ${formatCount(shown.length)} are shown` : "");
    const stops = this.listStops();
    if (!this.header.contains(document.activeElement))
      this.setStop(stops[this.columns.length] ?? stops[0]);
    fitTable(this.box);
    if (this.table.details) this.open(shown.includes(this.opened) ? this.opened : null);
  }

  describeRows() {
    const all = `${formatCount(this.table.rows.length)} rows`;
    return this.query
      ? `${formatCount(this.found.length)} of ${all} match “${this.search.value.trim()}”`
      : all;
  }

  addOpener(row) {
    const name = row.firstChild;
    name.replaceChildren(add(name, "button", { textContent: name.textContent, tabIndex: -1 }));
    row.classList.add("opens");
    row.onclick = () => {
      if (!getSelection().isCollapsed && row.contains(getSelection().anchorNode)) return; // to be copied
      this.open(this.opened === row.position ? null : row.position);
      this.focus(name.firstChild);
      this.panel?.scrollIntoView({ block: "nearest" });
      name.scrollIntoView({ block: "nearest" });
    };
  }

  open(position) {
    if (this.panel) erase(this.panel);
    this.panel?.remove();
    [this.opened, this.panel] = [position, null];
    for (const row of this.rows) {
      row.firstChild.firstChild.ariaExpanded = row.position === position;
      if (row.position !== position) continue;
      row.after((this.panel = add(this.body, "tr", { className: "panel" })));
      drawDetails(
        add(this.panel, "td", { colSpan: this.columns.length }),
        this.table.details[position],
      );
    }
  }

  // Opens the row of this name, wherever it is.
  reveal(name) {
    const position = this.table.rows.findIndex((row) => row[0] === name);
    if (position < 0) return;
    [this.search.value, this.opened] = ["", null];
    this.limit = Math.max(this.limit, findRows(this.table, "", this.order).indexOf(position) + 1);
    this.fill();
    this.rows.find((row) => row.position === position).click();
  }

  print(parent) {
    if (this.count.isConnected)
      add(parent, "p", { className: "count caption", textContent: this.describeRows() });
    drawWholeTable(parent, this.table, this.found);
    if (this.opened !== null) drawDetails(parent, this.table.details[this.opened]);
  }
}
