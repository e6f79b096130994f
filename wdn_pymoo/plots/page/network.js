// The maps of a design and of today's network.

const BURSTS = "Bursts";
const MOST_CRITICAL = 10;
const MOST_NUMBERED = 30; // projects
const YEARS = ["#E03FD8", "#009E73", "#5B2A86", "#B8860B", "#00A6C8", "#8C564B", "#6B8E23", "#1F2933"];

// A scene at one of its steps, counted from 1; 0 is the worst of all.
function readScene(map, scene, step = 0) {
  const [pressure, velocity] = [scene.pressure(step), scene.velocity(step)];
  const pipes = scene.kind(0).map((kind, link) => {
    const [size, action, price] = map.kinds[kind];
    const cost = price === null ? null : Math.round(price * map.length[link] * 100) / 100;
    return { link, size, action, cost, trace: map.trace[kind], speed: size ? velocity[link] : null };
  });
  const junctions = pressure.map((value, node) => ({ node, value })).filter(({ value }) => value !== null);
  return { pipes: pipes.filter(({ size }) => size >= 0), junctions, marks: scene.marks(step), devices: scene.devices };
}

// The same pipes and devices, with nothing of their hydraulics.
const bare = ({ pipes, devices }) => ({ pipes: pipes.map((pipe) => ({ ...pipe, speed: null })), junctions: [], marks: [], devices });

// Gives an id's place, as { link } or { node }. Of two with one id, it takes the one that the scene has.
function finder(map, { pipes, devices }) {
  const links = [...pipes.map(({ link }) => link), ...devices[2], ...devices[3]];
  const nodes = links.flatMap((link) => map.ends[link]);
  const places = { link: new Map(links.map((at) => [map.links[at], at])), node: new Map(nodes.map((at) => [map.nodes[at], at])) };
  return (id, first) => {
    const kind = [first, "link", "node"].find((one) => places[one].has(id));
    return kind && { [kind]: places[kind].get(id) };
  };
}

function pointOf(map, { link, node }) {
  if (link === undefined) return map.xy[node];
  const path = map.paths[link];
  return [0, 1].map((k) => (path[path.length >> 1][k] + path[(path.length - 1) >> 1][k]) / 2);
}

// The step of `other` that is in force at a step of `scene`.
function sameStep(scene, step, other) {
  if (!step) return 0;
  if (!scene.times || !other.times) return other.steps.indexOf(scene.steps[step - 1]) + 1;
  return other.times.findLastIndex((time) => time <= scene.times[step - 1]) + 1;
}

const hoursOf = (seconds) => `${Math.floor(seconds / 3600)}:${String(Math.floor((seconds % 3600) / 60)).padStart(2, "0")}`;

// By the clock, and from the start too where that differs, since the verdict counts so.
function stepName({ steps, times, start }, step) {
  if (!step) return steps.length ? "with each junction at its lowest pressure" : "";
  if (!times) return `${/^\d+:\d\d/.test(steps[step - 1]) ? "at" : "under"} ${steps[step - 1]}`;
  const time = times[step - 1];
  const day = Math.floor((start + time) / 86400);
  const clock = `at ${hoursOf((start + time) % 86400)}${day ? ` on day ${day + 1}` : ""}`;
  return start || day ? `${clock} (${hoursOf(time)} from the start)` : clock;
}

function addLink(map, trace, link) {
  for (const [x, y] of [...map.paths[link], [null, null]]) {
    trace.x.push(x);
    trace.y.push(y);
  }
}

const pointsAt = (points) => ({ x: points.map(([x]) => x), y: points.map(([, y]) => y) });
const overlay = (points, more) => ({ type: "scatter", mode: "markers", hoverinfo: "skip", zorder: 3, ...pointsAt(points), ...more });
const nameAt = (map, { link, node }) => inert(link === undefined ? map.nodes[node] : map.links[link]);

// A band along each work and a diamond on it, so that a short one shows too. Each year has its colour.
function workTraces(map, halo, works, visible) {
  const years = rising(new Set(works.map(({ year }) => year ?? null)));
  return years.flatMap((year, at) => {
    const own = works.filter((work) => (work.year ?? null) === year);
    const [name, color] = [year === null ? halo.name : `Year ${year}`, YEARS[at % YEARS.length]];
    const band = { ...halo, x: [], y: [], name, legendgroup: name, visible, line: { ...halo.line, color }, showlegend: false };
    for (const { link } of own) if (link !== undefined) addLink(map, band, link);
    const marker = { symbol: "diamond", size: works.length > 100 ? 8 : 12, color, line: { color: "#fff", width: 1 } };
    const text = own.map((work) => workLabel(map, work));
    const label = { name: year === null ? "Works" : name, legendgroup: name, visible, marker, text, hoverinfo: "text" };
    return [band, overlay(own.map((work) => pointOf(map, work)), { ...label, customdata: own.map((work) => map.links[work.link] ?? map.nodes[work.node]) })];
  });
}

// Paper has no pointer, so each project has its number at its dearest work.
function projectTrace(map, works, visible) {
  const firsts = works.filter((work) => work.project && work === works.find(({ project }) => project === work.project));
  const text = firsts.map(({ project }) => `<b>#${project}</b>`);
  const textfont = { size: firsts.length > 10 ? 11 : 13, color: "#1F2933", shadow: "auto" };
  const look = { name: "Projects", mode: "markers+text", marker: { size: 12, opacity: 0 }, text, textposition: "top right", textfont, visible, showlegend: false };
  return firsts.length > 1 ? [overlay(firsts.slice(0, MOST_NUMBERED).map((work) => pointOf(map, work)), look)] : [];
}

function valveTrace(map) {
  const marker = { symbol: "bowtie", size: 10, color: "#1F2933", line: { color: "#fff", width: 1 } };
  const text = map.zoneValves.map((link) => `Valve in pipe ${nameAt(map, { link })}`);
  return overlay(map.zoneValves.map((link) => pointOf(map, { link })), { name: "Zone valve", marker, text, hoverinfo: "text" });
}

function workLabel(map, work) {
  const { size, cost, project, year } = work;
  const facts = [size && `${amount(size)} ${map.units.size}`, cost && `cost ${amount(cost)}`, project && `project ${project}`, year != null && `year ${year}`];
  return [`<b>${nameAt(map, work)}: ${inert(workName(work))}</b>`, ...facts.filter(Boolean)].join(", ");
}

// Fills in the figure of Drawing.empty, as Drawing.filled does. The map closes in on the places in `focus`.
function drawNetwork(id, map, { pipes, junctions, marks, devices }, { works = [], focus = [], more = [] } = {}) {
  const { data, layout } = structuredClone(map.figure);
  const part = (name) => data.filter(({ meta }) => meta === name);
  const [[halo], [others], [middles, nodes]] = [part("changed"), part("others"), data.slice(-2)];
  const { units } = map;
  for (const trace of [...data.slice(0, map.classes + 1), others]) Object.assign(trace, { x: [], y: [] });
  for (const link of [...devices[2], ...devices[3]]) addLink(map, others, link);
  part("device").forEach((trace, k) => {
    const places = devices[k].map((at) => (k < 2 ? { node: at } : { link: at }));
    Object.assign(trace, pointsAt(places.map((place) => pointOf(map, place))), { text: places.map((place) => `${trace.name} ${nameAt(map, place)}`) });
  });
  // The pointer may find a junction before the short pipe beside it, so each names the works there.
  const beside = new Map();
  const visible = works.filter(({ action }) => !action || action === "size").length > map.mostly * pipes.length ? "legendonly" : true;
  const labels = new Map(works.map((work) => [work.link, `<br>${workLabel(map, work)}`]));
  for (const [link, label] of labels) for (const node of map.ends[link] ?? []) beside.set(node, (beside.get(node) ?? "") + label);
  Object.assign(middles, { text: map.links.map(() => ""), customdata: map.links });
  for (const { link, size, speed, trace } of pipes) {
    addLink(map, data[trace], link);
    const figures = size ? `${size} ${units.size}${speed === null ? "" : `, ${speed} ${units.velocity}`}` : "not built";
    middles.text[link] = `Pipe ${inert(map.links[link])}<br>${figures}${labels.get(link) ?? ""}`;
  }
  part("mark").forEach((trace, k) => Object.assign(trace, pointsAt(map.xy.filter((_, node) => (marks[node] >> k) & 1))));
  Object.assign(nodes, pointsAt(junctions.map(({ node }) => map.xy[node])), { customdata: junctions.map(({ node }) => map.nodes[node]) });
  nodes.marker.color = junctions.map(({ value }) => value);
  nodes.text = junctions.map(({ node, value }) => `Junction ${inert(map.nodes[node])}<br>${value} ${units.pressure}${beside.get(node) ?? ""}`);
  const ring = { symbol: "circle-open", size: 30, color: "#D55E00", line: { width: 3 } };
  const text = focus.map((place) => (focus.length > 8 ? "" : nameAt(map, place)));
  const found = overlay(focus.map((place) => pointOf(map, place)), { name: "Found", mode: "markers+text", marker: ring, text, textposition: "top center", showlegend: false });
  data.splice(data.indexOf(halo), 1, ...workTraces(map, halo, works, visible), ...projectTrace(map, works, visible), valveTrace(map), ...more, found);
  if (focus.length && pipes.length > 60) {
    const { x, y } = pointsAt(focus.flatMap(({ link, node }) => map.paths[link] ?? [map.xy[node]]));
    for (const [side, values] of [["xaxis", x], ["yaxis", y]]) layout[side].range = [Math.min(...values) - 0.03, Math.max(...values) + 0.03];
  }
  layout.margin.t = 24;
  plot(id, data, { ...layout, uirevision: JSON.stringify(focus) });
}

// The first rows of the table of bursts, numbered on the map.
function drawCritical(map, scene, table, picked) {
  const rows = table.rows.slice(0, MOST_CRITICAL);
  const [find, k] = [finder(map, scene), Math.max(table.columns.indexOf("Pipe"), 0)];
  const places = rows.map((row, at) => ({ ...find(row[k], "link"), rank: at + 1 })).filter(({ link }) => link !== undefined);
  const segments = rows.flatMap((row) => row[table.columns.indexOf("Pipes")]?.split?.(" ") ?? []).map((id) => find(id, "link") ?? {});
  const band = { type: "scatter", mode: "lines", x: [], y: [], name: "Critical main", hoverinfo: "skip", line: { color: "#D55E00", width: 7 } };
  for (const { link } of [...places, ...segments]) if (link !== undefined) addLink(map, band, link);
  const marker = { size: 20, color: "#fff", line: { color: "#D55E00", width: 2 } };
  const ranks = { mode: "markers+text", text: places.map(({ rank }) => rank), marker, showlegend: false };
  drawNetwork("critical-network", map, bare(scene), { more: [band, overlay(places.map((place) => pointOf(map, place)), ranks)] });
  const ranked = { columns: ["Rank", ...table.columns], rows: rows.map((row, at) => [at + 1, ...row]) };
  fillTable(byId("critical-table"), withoutColumns(ranked, (title) => title === "Scenario"));
  linkRows(byId("critical-table"), ranked, picked);
}
