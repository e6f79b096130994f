// One design on the map, and the figures and tables that follow from it.

function readScene(map, design, scene) {
  const [kind, pressure, velocity] = [map.kind, map.pressure, map.velocity].map((read) => read(design, scene));
  const pipes = map.pipes.map((link) => {
    const [mm, action, price] = map.kinds[kind[link]];
    const cost = price === null ? null : Math.round(price * map.length[link] * 100) / 100;
    return { link, mm, action, cost, trace: map.trace[kind[link]], speed: mm ? velocity[link] : null };
  });
  const junctions = pressure.map((metres, node) => ({ node, metres })).filter(({ metres }) => metres !== null);
  return { pipes, junctions };
}

// Fills in the figure of Drawing.empty, as plot_network does.
function drawNetwork(map, { pipes, junctions }) {
  const { data, layout } = structuredClone(map.figure);
  const [middles, nodes] = data.slice(-2);
  for (const trace of data.slice(0, map.classes + 1)) Object.assign(trace, { x: [], y: [] });
  middles.text = map.links.map(() => "");
  for (const { link, mm, speed, trace } of pipes) {
    for (const [x, y] of [...map.paths[link], [null, null]]) {
      data[trace].x.push(x);
      data[trace].y.push(y);
    }
    middles.text[link] = `Pipe ${inert(map.links[link])}<br>${mm ? `${mm} mm, ${speed} m/s` : "not built"}`;
  }
  nodes.x = junctions.map(({ node }) => nodes.x[node]);
  nodes.y = junctions.map(({ node }) => nodes.y[node]);
  nodes.marker.color = junctions.map(({ metres }) => metres);
  nodes.text = junctions.map(({ node, metres }) => `Junction ${inert(map.nodes[node])}<br>${metres} m`);
  layout.margin.t = 24;
  Plotly.react("network", data, { ...layout, uirevision: "kept" }, PLOTLY);
}

function sceneFigures(map, { pipes, junctions }) {
  const consumers = new Set(map.consumers);
  const [low] = junctions.filter(({ node }) => consumers.has(node)).sort((a, b) => a.metres - b.metres);
  const [fast] = pipes.filter(({ speed }) => speed !== null).sort((a, b) => b.speed - a.speed);
  return [
    low && ["Least service pressure (m)", low.metres, `junction ${map.nodes[low.node]}`],
    fast && ["Highest velocity (m/s)", fast.speed, `pipe ${map.links[fast.link]}`],
  ].filter(Boolean);
}

function sceneTables(map, { pipes, junctions }) {
  const columns = [
    ["Pipe", ({ link }) => map.links[link]],
    ["From", ({ link }) => map.nodes[map.start[link]]],
    ["To", ({ link }) => map.nodes[map.end[link]]],
    ["Length (m)", ({ link }) => map.length[link]],
    ["Diameter (mm)", ({ mm }) => mm],
    ["Velocity (m/s)", ({ speed }) => speed],
    map.costTitle && [map.costTitle, ({ cost }) => cost],
    map.kinds.some(([, action]) => action) && ["Action", ({ action }) => action],
  ].filter(Boolean);
  return [
    {
      name: "Pipes",
      columns: columns.map(([title]) => title),
      rows: pipes.map((pipe) => columns.map(([, cell]) => cell(pipe))),
    },
    {
      name: "Junctions",
      columns: ["Junction", "Pressure (m)"],
      rows: junctions.map(({ node, metres }) => [map.nodes[node], metres]),
    },
  ];
}
