// The front. With more than two objectives, menus say which run along the axes and which gives the colour.

const MOST_POINTS = 2000;

function setUpFront(data, valuesOf, clicked) {
  const chart = byId("front");
  const count = data.names.length;
  const axes = [0, 1, 2];
  let marked = [];

  (count > 2 ? ["Across", "Up", "Colour"] : []).forEach((name, at) => {
    const menu = element("select", "", { id: `axis-${at}` });
    menu.append(...data.names.map((objective, value) => element("option", objective, { value })));
    menu.value = at;
    menu.onchange = () => {
      axes[at] = Number(menu.value);
      draw(...marked);
    };
    const label = element("label", `${name} `);
    label.append(menu);
    byId("axes").append(label);
  });

  const describe = (values) => values.map((value, k) => `${inert(data.titles[k])}: ${amount(value)}`).join("<br>");
  const trace = (name, points, marker, more) => ({
    type: "scatter",
    mode: "markers",
    name,
    marker,
    x: points.map((values) => values[axes[0]]),
    y: points.map((values) => values[axes[1]]),
    hoverinfo: "skip",
    ...more,
  });
  const every = Math.ceil(data.rows.length / MOST_POINTS);
  const rows = data.rows.filter((row, i) => i % every === 0 || data.detailed.includes(row));
  const points = rows.map(valuesOf);
  const text = points.map(describe);

  function draw(chosen, shown) {
    marked = [chosen, shown];
    const marker = { color: "#0072B2", size: points.length > 200 ? 6 : 9 };
    if (count > 2) {
      marker.color = points.map((values) => values[axes[2]]);
      marker.colorscale = "Cividis";
      marker.colorbar = { title: { text: inert(data.titles[axes[2]]), side: "right", font: { size: 13 } }, thickness: 12, outlinewidth: 0 };
    }
    const edge = { color: "#1F2933", width: 1 };
    const traces = [
      trace("Designs", points, marker, { text, hoverinfo: "text" }),
      trace("Chosen", chosen === undefined ? [] : [valuesOf(chosen)], { symbol: "star", size: 17, color: "#E69F00", line: edge }),
      trace("Shown", shown === chosen || shown === undefined ? [] : [valuesOf(shown)], { symbol: "circle-open", size: 24, color: "#D55E00", line: { width: 2.5 } }),
    ];
    if (data.present) {
      const { values, hidden } = data.present;
      const name = data.today?.verdict.holds === false ? "Today (fails)" : "Today";
      const more = { text: [`${name}<br>${describe(values)}`], hoverinfo: "text", visible: hidden ? "legendonly" : true };
      traces.push(trace(name, [values], { symbol: "x", size: 12, color: "#1F2933" }, more));
    }
    const layout = structuredClone(data.layout);
    ["xaxis", "yaxis"].forEach((side, at) => {
      const k = axes[at];
      layout[side].title.text = `${inert(data.titles[k])}${at ? "<br>" : ", "}${data.maximize[k] ? "more" : "less"} is better`;
    });
    Object.assign(layout, { uirevision: axes.join(), margin: { l: 60, r: 10, t: 24, b: 80 } });
    const first = !chart.data;
    plot(chart, traces, layout);
    if (first) chart.on("plotly_click", ({ points: [hit] }) => hit.curveNumber === 0 && clicked(rows[hit.pointIndex]));
  }
  return draw;
}
