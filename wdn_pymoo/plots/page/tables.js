// A design's tables, one at a time, and saving them.

const FIRST_ROWS = 200; // more are slow to redraw while a slider moves

// As the package's own CSV files: what a spreadsheet would run as a formula gets an apostrophe in front.
function csvField(value) {
  if (typeof value !== "string") return value ?? "";
  const text = /^'*[=+\-@#\s]|\s$/.test(value) ? `'${value}` : value;
  return /[,;|"\s]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function saveTable({ columns, rows }, name) {
  const lines = [columns, ...rows].map((row) => row.map(csvField).join(",") + "\r\n");
  const href = URL.createObjectURL(new Blob(["\ufeff", ...lines], { type: "text/csv;charset=utf-8" }));
  element("a", "", { href, download: name.toLowerCase().replace(/[^\w]+/g, "-") + ".csv" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

// The same decimals down a column: as many as it needs, for up to five digits in its largest number.
function columnFormat(cells) {
  const numbers = cells.filter((cell) => typeof cell === "number");
  const largest = numbers.reduce((most, number) => Math.max(most, Math.abs(number)), 1e-9);
  let digits = 0;
  while (largest * 10 ** digits < 1e4 && numbers.some((number) => +number.toFixed(digits) !== number)) digits++;
  return new Intl.NumberFormat("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits });
}

function setUpTables() {
  let open = 0;
  let most = FIRST_ROWS;
  return function show(tables, design) {
    byId("tables").hidden = !tables.length;
    if (!tables.length) return;
    const { name, columns, rows } = tables[open];
    if (!byId("tabs").children.length) byId("tabs").append(...tables.map((t) => element("button", t.name)));
    [...byId("tabs").children].forEach((tab, at) => {
      tab.setAttribute("aria-pressed", at === open);
      tab.onclick = () => {
        open = at;
        show(tables, design);
      };
    });
    const numeric = columns.map((_, k) => rows.some((row) => typeof row[k] === "number"));
    const formats = columns.map((_, k) => columnFormat(rows.map((row) => row[k])));
    const line = (tag, cells) => {
      const texts = cells.map((cell, k) => (typeof cell === "number" ? formats[k].format(cell) : cell));
      const row = element("tr");
      row.append(...texts.map((text, k) => element(tag, text, { className: numeric[k] ? "number" : "" })));
      return row;
    };
    const body = element("tbody");
    for (const row of rows.slice(0, most)) body.append(line("td", row));
    byId("table").replaceChildren(body);
    byId("table").createTHead().append(line("th", columns));
    Object.assign(byId("more"), { hidden: rows.length <= most, textContent: `Show all ${amount(rows.length)} rows` });
    byId("more").onclick = () => {
      most = Infinity;
      show(tables, design);
    };
    byId("save").onclick = () => saveTable(tables[open], `${name} ${design}`);
  };
}
