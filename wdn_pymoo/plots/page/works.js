// The tables that follow from a scene: its works, their quantities, its pipes and its junctions.

// The pipes that are paid for or that differ from today's.
function worksOf(map, { pipes }, today) {
  const before = new Map(today?.pipes.map(({ link, size }) => [link, size]));
  return pipes
    .map((pipe) => ({ ...pipe, length: map.length[pipe.link], was: today ? (before.get(pipe.link) ?? 0) : null }))
    .map((pipe) => ({ ...pipe, changes: Boolean(pipe.action) || (pipe.was !== null && pipe.was !== pipe.size) }))
    .filter(({ changes, cost }) => changes || cost > 0);
}

// The same from the rows of works.csv, which has tanks, pumps and valves too. `find` gives an id's place.
function listedWorks({ keys, rows }, find) {
  return rows.map((row) => {
    const cell = (key) => row[keys.indexOf(key)] ?? null;
    const [action, size, was] = [cell("action") ?? "", cell("new_diameter_mm"), cell("old_diameter_mm")];
    const work = { action, size, was, length: cell("length_m"), cost: cell("cost"), project: cell("project"), year: cell("year") };
    return { ...work, ...find(row[0], /tank/.test(action) ? "node" : "link"), changes: action !== "size" || size !== was };
  });
}

// Of a staged plan, those of one tree node: the others belong to other years and futures.
function worksAt(table, node) {
  const k = table.keys.indexOf("tree_node");
  return k < 0 ? table : { ...table, rows: table.rows.filter((row) => row[k] === node) };
}

function workName({ action, size, was }) {
  if (action) return action;
  if (!size) return "leave out";
  if (!was) return "lay";
  return size === was ? "same size" : size > was ? "larger" : "smaller";
}

// Each column is a title, a function of an item, and whether it has a total.
function tableOf(name, items, columns) {
  const kept = columns.filter(Boolean);
  const rows = items.map((item) => kept.map(([, cell]) => cell(item)));
  const table = { name, columns: kept.map(([title]) => title), rows };
  if (kept.some(([, , summed]) => summed)) {
    table.total = kept.map(([, , summed], k) => (summed ? sum(rows.map((row) => row[k] ?? 0)) : k ? null : "Total"));
  }
  return table;
}

function pipeColumns(map) {
  return [
    ["Pipe", ({ link }) => map.links[link]],
    ["From", ({ link }) => map.nodes[map.ends[link][0]]],
    ["To", ({ link }) => map.nodes[map.ends[link][1]]],
  ];
}

// `listed` is the design's own table of works, if it has one.
function worksTables(map, works, listed) {
  if (!works.length) return [];
  const { units } = map;
  const length = (work) => work.length ?? 0;
  const total = listed?.keys.map((key, k) => (["length_m", "cost"].includes(key) ? sum(listed.rows.map((row) => row[k] ?? 0)) : k ? null : "Total"));
  const groups = new Map();
  for (const pipe of works.filter(({ size, cost }) => size || cost).sort((a, b) => (a.size ?? 1e9) - (b.size ?? 1e9))) {
    const key = `${pipe.size} ${pipe.action}`;
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(pipe);
  }
  const rounded = (value) => Math.round(value * 1e6) / 1e6;
  return [
    listed ? { ...listed, total } : tableOf("Works", [...works].sort((a, b) => b.cost - a.cost), [
      ...pipeColumns(map),
      ["Work", workName],
      works.some(({ was }) => was) && [`Today (${units.size})`, ({ was }) => was || null],
      [`Design (${units.size})`, ({ size }) => size || null],
      [`Length (${units.length})`, length, true],
      [map.costTitle, ({ cost }) => cost, true],
    ]),
    tableOf("Quantities", [...groups.values()], [
      ["Work", ([{ action }]) => action || "lay"],
      [`Size (${units.size})`, ([{ size }]) => size],
      ["Number", (group) => group.length, true],
      [`Length (${units.length})`, (group) => rounded(sum(group.map(length))) || null, true],
      [map.costTitle, (group) => rounded(sum(group.map(({ cost }) => cost ?? 0))), true],
    ]),
  ];
}

function networkTables(map, { pipes, junctions }, today) {
  const { units } = map;
  const before = new Map(today?.junctions.map(({ node, value }) => [node, value]));
  return [
    tableOf("Pipes", pipes.filter(({ size }) => size), [
      ...pipeColumns(map),
      [`Length (${units.length})`, ({ link }) => map.length[link]],
      [`Diameter (${units.size})`, ({ size }) => size],
      [`Highest velocity (${units.velocity})`, ({ speed }) => speed],
    ]),
    tableOf("Junctions", junctions, [
      ["Junction", ({ node }) => map.nodes[node]],
      [`Lowest pressure (${units.pressure})`, ({ value }) => value],
      today && [`Today (${units.pressure})`, ({ node }) => before.get(node) ?? null],
    ]),
  ].map((table) => ({ ...table, screenOnly: true }));
}
