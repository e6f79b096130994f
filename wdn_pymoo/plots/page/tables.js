// A design's tables: showing, sorting, saving and printing them.

const FIRST_ROWS = 200; // more are slow to redraw while a slider moves
const PRINTED_ROWS = 35;
const PRINTED_WORKS = 400;
const OF_WORKS = ["Years", "Projects", "Works", "Quantities"]; // printed after the map, in this order
const SHORT = 12; // characters. A column of such cells does not wrap, so that an id keeps its hyphen
const IN_ORDER = new Intl.Collator("en", { numeric: true });

// As the package's own CSV files: what a spreadsheet would run as a formula gets an apostrophe in front.
function csvField(value) {
  if (typeof value !== "string") return value ?? "";
  const text = /^'*[=+\-@#\s]|\s$/.test(value) ? `'${value}` : value;
  return /[,;|"\s]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function saveTable({ columns, rows }, name) {
  const lines = [columns, ...rows].map((row) => row.map(csvField).join(",") + "\r\n");
  const href = URL.createObjectURL(new Blob(["\ufeff", ...lines], { type: "text/csv;charset=utf-8" }));
  element("a", "", { href, download: name.trim().toLowerCase().replace(/[^\w]+/g, "-") + ".csv" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

// The same decimals down a column: as many as it needs, for up to four digits in its largest number.
function columnFormat(cells, title) {
  const numbers = cells.filter((cell) => typeof cell === "number");
  const largest = numbers.reduce((most, number) => Math.max(most, Math.abs(number)), 1e-9);
  let digits = 0;
  while (largest * 10 ** digits < 1e3 && digits < 9 && numbers.some((number) => +number.toFixed(digits) !== number)) digits++;
  return new Intl.NumberFormat("en-US", { useGrouping: title !== "Year", minimumFractionDigits: digits, maximumFractionDigits: digits });
}

function fillTable(target, { columns, rows, total }, most) {
  const numeric = columns.map((_, k) => rows.some((row) => typeof row[k] === "number"));
  const formats = columns.map((title, k) => columnFormat(rows.map((row) => row[k]), title));
  const short = columns.map((_, k) => rows.every((row) => String(row[k]).length <= SHORT));
  const kind = (tag, k) => [numeric[k] && "number", short[k] && tag === "td" && "whole"].filter(Boolean).join(" ");
  const line = (part, tag, cells) => {
    const texts = cells.map((cell, k) => (typeof cell === "number" ? formats[k].format(cell) : cell));
    part.insertRow().append(...texts.map((text, k) => element(tag, text, { className: kind(tag, k) })));
  };
  target.replaceChildren();
  line(target.createTHead(), "th", columns);
  const body = target.createTBody();
  for (const row of rows.slice(0, most)) line(body, "td", row);
  if (total) line(target.createTFoot(), "td", total);
}

// Empty cells come last, whichever the direction.
function sorted(table, column, direction) {
  const compare = (a, b) => {
    if (a === null || b === null) return (a === null) - (b === null);
    return direction * (typeof a === "number" && typeof b === "number" ? a - b : IN_ORDER.compare(a, b));
  };
  return { ...table, rows: [...table.rows].sort((a, b) => compare(a[column], b[column])) };
}

// Makes each row that names a pipe, a node or a project lead to it. `picked` gets its id and the column's title.
function linkRows(target, { columns, rows }, picked) {
  const k = columns.findIndex((title) => /^(Pipe|Pump|Valve|Junction|Tank|Hydrant|Project|Item|Id)$/.test(title));
  if (k < 0) return;
  [...target.tBodies[0].rows].forEach((line, at) => {
    const onclick = () => picked(rows[at][k], columns[k]);
    Object.assign(line, { className: "linked", tabIndex: 0, title: "Show on the map", onclick });
    line.onkeydown = ({ key }) => key === "Enter" && onclick();
    line.dataset.id = rows[at][k];
  });
}

function setUpTables(picked) {
  let open;
  let most = FIRST_ROWS;
  const orders = new Map(); // by table: a column's title, and 1 or -1
  return function show(tables, design) {
    byId("tables").hidden = !tables.length;
    if (!tables.length) return;
    const again = (change) => () => {
      change();
      show(tables, design);
    };
    let table = tables.find(({ name }) => name === open) ?? tables[0];
    const tab = ({ name }) => element("button", name, { ariaPressed: name === table.name, onclick: again(() => (open = name)) });
    byId("tabs").replaceChildren(...tables.map(tab));
    const [by, direction] = orders.get(table.name) ?? [];
    if (table.columns.includes(by)) table = sorted(table, table.columns.indexOf(by), direction);
    fillTable(byId("table"), table, most);
    if (picked) linkRows(byId("table"), table, picked);
    for (const header of byId("table").tHead.rows[0].cells) {
      const title = header.textContent;
      const onclick = again(() => orders.set(table.name, [title, title === by ? -direction : 1]));
      header.replaceChildren(element("button", title, { onclick }));
      if (title === by) header.ariaSort = direction > 0 ? "ascending" : "descending";
    }
    const count = table.rows.length;
    Object.assign(byId("more"), { hidden: count <= most, textContent: `Show all ${amount(count)} rows` });
    byId("more").onclick = again(() => (most = Infinity));
    byId("save").onclick = () => saveTable(table, `${table.name} ${design}`);
  };
}

// Marks an id's row in the open table, and scrolls that table alone to it.
function markRow(id) {
  for (const line of byId("table").tBodies[0]?.rows ?? []) {
    line.ariaSelected = line.dataset.id === id;
    if (line.dataset.id === id) byId("table").parentNode.scrollTop = line.offsetTop - 60;
  }
}

function printTables(tables) {
  const printed = (most) => (table) => {
    const [section, target] = [element("section"), element("table", "", { className: table.columns.length > 9 ? "wide" : "" })];
    const rest = table.rows.length - most;
    fillTable(target, table, most);
    section.append(element("h2", table.name), target);
    if (rest > 0) section.append(element("p", `${amount(rest)} more rows are in the report's file${table.total ? ", and count in the total" : ""}.`));
    return section;
  };
  const kept = tables.filter(({ screenOnly, rows, name }) => !screenOnly && rows.length && name !== BURSTS);
  const works = OF_WORKS.flatMap((title) => kept.filter(({ name }) => name === title));
  byId("printed-works").replaceChildren(...works.map(printed(PRINTED_WORKS)));
  byId("printed").replaceChildren(...kept.filter((table) => !works.includes(table)).map(printed(PRINTED_ROWS)));
}
