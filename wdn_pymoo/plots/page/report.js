// The page: which design is chosen, which is shown, and redrawing when either changes.

function start(data) {
  const { map, detailed } = data;
  const place = new Map(data.rows.map((row, i) => [row, i]));
  const valuesOf = (row) => data.values[place.get(row)];
  const hasChoice = data.names.length > 1 && data.total > 1;
  let chosen;
  let shown = 0; // a position in `detailed`

  const aims = data.names.map((name, k) => `${data.maximize[k] ? "most" : "least"} ${name.replaceAll("_", " ")}`);
  const designs = data.total === 1 ? "One design" : `${amount(data.total)} designs${hasChoice ? "" : " that tie"}`;
  byId("summary").textContent = `${designs}, for the ${new Intl.ListFormat("en").format(aims)}.`;
  for (const id of ["notes", "about"]) byId(id).append(...data[id].map((note) => element("li", note)));
  document.querySelector("main").hidden = false;
  byId("choosing").hidden = !hasChoice;
  byId("steps").hidden = detailed.length === 1;
  byId("network").hidden = !map;
  byId("model").hidden = !data.details?.[0].figure;
  const beside = !hasChoice && !byId("model").hidden && !map.scenes.length; // a timetable fits, a tree does not
  byId("model").classList.toggle("wide", !beside);
  byId("design").classList.toggle("wide", !hasChoice && !beside);
  byId("scenes").hidden = !map?.scenes.length;
  byId("scene").append(...(map?.scenes ?? []).map((name, value) => element("option", name, { value })));

  const showTables = setUpTables();
  const drawFront = hasChoice ? setUpFront(data, valuesOf, show) : () => {};

  function show(design = shown) {
    shown = design;
    const row = detailed[shown];
    const own = data.details?.[shown];
    const tables = [...(own?.tables ?? [])];
    const figures = valuesOf(row).map((value, k) => {
      const now = data.present && `present: ${amount(data.present.values[k])}`;
      return [data.titles[k], value, now ? now + (data.present.broken ? ", breaks limits" : "") : ""];
    });
    byId("shown").textContent = `Row ${row}${row === chosen ? ", the chosen design" : ""}`;
    byId("previous").disabled = shown === 0;
    byId("next").disabled = shown === detailed.length - 1;
    const scene = map && readScene(map, shown, Number(byId("scene").value));
    if (scene) {
      figures.push(...sceneFigures(map, scene));
      tables.push(...sceneTables(map, scene));
    }
    byId("figures").replaceChildren(...figures.map(figureOf));
    showTables(tables, `row ${row}`);
    drawFront(chosen, row);
    if (scene) drawNetwork(map, scene);
    if (own?.figure) drawView(structuredClone(own.figure));
  }

  function drawView({ data: traces, layout }) {
    const view = byId("view");
    const first = !view.data;
    view.style.height = `${layout.height}px`;
    Plotly.react(view, traces, { ...layout, height: undefined }, PLOTLY);
    if (!first || !map.scenes.length) return;
    view.on("plotly_click", ({ points: [hit] }) => {
      if (hit.curveNumber !== 1 || hit.pointIndex >= map.scenes.length) return;
      byId("scene").value = hit.pointIndex;
      show();
    });
  }

  // The page may hold no details of a chosen row, if the front was thinned.
  function nearest(row) {
    const spans = data.best.map((best, k) => data.worst[k] - best || 1);
    const gaps = detailed.map((other) => sum(valuesOf(other).map((v, k) => ((v - valuesOf(row)[k]) / spans[k]) ** 2)));
    return detailed.includes(row) ? detailed.indexOf(row) : gaps.indexOf(Math.min(...gaps));
  }

  function take({ row, reason }) {
    chosen = row;
    const design = row === undefined ? shown : nearest(row);
    const instead = row !== undefined && detailed[design] !== row;
    byId("reason").textContent = reason + (instead ? ` The nearest design with details is row ${detailed[design]}.` : "");
    show(design);
  }

  byId("previous").onclick = () => show(shown - 1);
  byId("next").onclick = () => show(shown + 1);
  byId("scene").onchange = () => show();
  if (hasChoice) setUpControls(data, take);
  else take(data.choice);
  for (const plot of document.querySelectorAll(".js-plotly-plot")) {
    new ResizeObserver(() => Plotly.Plots.resize(plot)).observe(plot);
  }
}

function figureOf([title, value, remark]) {
  const [figure, number] = [element("div"), element("dd", amount(value))];
  number.append(element("small", remark));
  figure.append(element("dt", title), number);
  return figure;
}

readData()
  .then(start)
  .catch((error) => {
    byId("summary").textContent = `This page cannot be shown (${error.message}). Use a browser from 2023 or later.`;
    console.error(error);
  });
