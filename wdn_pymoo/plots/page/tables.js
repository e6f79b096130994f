// A design's tables: showing, sorting, saving and printing them.

const FIRST_ROWS = 200; // more are slow to redraw while a slider moves
const PRINTED_ROWS = 48;
const PRINTED_WORST = 15; // of a table of what passes, which has the worst first
const PRINTED_WORKS = 400;
const OF_WORKS = ["Years", "Projects", "Works", "Quantities", "All stages"]; // printed after the map, in this order
const OF_OPERATION = ["Tanks", "Storage", "Pumps", "Pumping"]; // and these after the figures over time
const PROSE = ["Details", "What it is for"]; // columns that are printed under their row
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
  const most = /\((m|ft|psi)\)$/.test(title) ? 2 : 9; // EPANET is good to a centimetre
  let digits = 0;
  while (largest * 10 ** digits < 1e3 && digits < most && numbers.some((number) => +number.toFixed(digits) !== number)) digits++;
  return new Intl.NumberFormat("en-US", { useGrouping: title !== "Year", signDisplay: "negative", minimumFractionDigits: digits, maximumFractionDigits: digits });
}

function fillTable(target, { columns, rows, total }, most) {
  const numeric = columns.map((_, k) => rows.some((row) => typeof row[k] === "number"));
  const formats = columns.map((title, k) => columnFormat(rows.map((row) => row[k]), title));
  const short = columns.map((_, k) => rows.every((row) => String(row[k]).length <= SHORT));
  const kind = (tag, k) => [numeric[k] ? "number" : numeric[k - 1] && "apart", short[k] && tag === "td" && "whole"].filter(Boolean).join(" ");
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
    byId("caption").textContent = table.caption ?? "";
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

function withoutColumns(table, goes) {
  const kept = (cells) => cells?.filter((_, k) => !goes(table.columns[k], k));
  return { ...table, columns: kept(table.columns), rows: table.rows.map(kept), total: kept(table.total) };
}

// Paper is narrow, so a column that says one thing, or nothing, becomes a remark.
function narrowed(table) {
  const values = table.columns.map((_, k) => [...new Set(table.rows.map((row) => row[k]))]);
  const said = values.map((own) => own.filter((value) => value !== null && value !== ""));
  const isSame = (title, k) => k > 0 && !table.total?.[k] && !["Passes", "Work"].includes(title) && said[k].length === 1 && (title === "New roughness" || (values[k].length === 1 && table.rows.length > 3));
  const same = table.columns.flatMap((title, k) => (isSame(title, k) ? `${title}: ${typeof said[k][0] === "number" ? amount(said[k][0]) : said[k][0]}` : []));
  const caption = [table.caption, same.length && `Throughout: ${same.join("; ")}.`].filter(Boolean).join(" ");
  return { ...withoutColumns(table, (title, k) => isSame(title, k) || !said[k].length), caption };
}

function printedTable(whole, most) {
  const isProse = (title) => PROSE.includes(title);
  const table = narrowed(withoutColumns(whole, isProse));
  const [section, target] = [element("section"), element("table", "", { className: table.columns.length > 8 ? "wide" : "" })];
  const rest = table.rows.length - most;
  fillTable(target, table, most);
  [...target.tBodies[0].rows].forEach((line, at) => {
    const sentences = whole.rows[at].filter((cell, k) => cell && isProse(whole.columns[k]));
    const under = element("tr", "", { className: "prose" });
    under.append(element("td"), element("td", sentences.map((one) => `${one[0].toUpperCase()}${one.slice(1)}.`).join(" "), { colSpan: table.columns.length - 1 }));
    if (sentences.length) line.after(under);
  });
  section.classList.toggle("short", Math.min(table.rows.length, most) <= PRINTED_WORST);
  section.append(element("h2", table.name), element("p", table.caption, { className: "caption" }), target);
  if (rest > 0) section.append(element("p", `${amount(rest)} more rows are in the report's file${table.total ? ", and count in the total" : ""}.`));
  return section;
}

function printedRows({ columns, rows }) {
  const k = columns.indexOf("Passes");
  return k < 0 ? PRINTED_ROWS : Math.min(Math.max(rows.filter((row) => row[k] === "no").length, PRINTED_WORST), PRINTED_ROWS);
}

function printTables(tables) {
  const kept = tables.filter(({ screenOnly, rows, name }) => !screenOnly && rows.length && name !== BURSTS);
  const [works, operation] = [OF_WORKS, OF_OPERATION].map((titles) => titles.flatMap((title) => kept.filter(({ name }) => name === title)));
  const others = kept.filter((table) => !works.includes(table) && !operation.includes(table));
  byId("printed-works").replaceChildren(...works.map((table) => printedTable(table, PRINTED_WORKS)));
  byId("printed-operation").replaceChildren(...operation.map((table) => printedTable(table, PRINTED_ROWS)));
  byId("printed").replaceChildren(...others.map((table) => printedTable(table, printedRows(table))));
}
