// The page: which design is chosen, which is shown, and redrawing when either changes.

async function start(data) {
  const { map, today, details } = data;
  const rows = data.rows ?? [0];
  const place = new Map(rows.map((row, i) => [row, i]));
  const detailed = new Map((data.detailed ?? [0]).map((row, i) => [row, details[i]]));
  const valuesOf = (row) => data.values?.[place.get(row)] ?? [];
  const hasChoice = data.total > 1 && data.names.length > 1;
  const first = details[0];
  // A network as it stands cannot be "no worse": what is allowed it, such as an empty tank, is a warning.
  const standing = data.subject === "network" ? first : today;
  for (const one of standing?.verdict.criteria ?? []) if (one.result === "excused") one.result = "noted";
  const showTables = setUpTables(map && focusOn);
  const drawFront = hasChoice ? setUpFront(data, valuesOf, show) : () => {};
  let choice = {}; // its row, if the rule finds one, and the reason
  let shown; // a row of the front, or none
  let own = {}; // its details, as far as the file has them
  let works = [];
  let tables = [];
  let focus = [];

  const reveal = (parts) => Object.entries(parts).forEach(([id, visible]) => (byId(id).hidden = !visible));
  for (const id of ["notes", "about", "assumptions"]) fillList(id, data[id] ?? []);
  reveal({ status: false, steps: rows.length > 1, verdict: map, choosing: data.choice, controls: hasChoice, front: hasChoice });
  reveal({ today, remarks: data.notes.length, assuming: data.assumptions?.length });
  const main = Object.assign(document.querySelector("main"), { hidden: false, ariaBusy: true });
  byId("scenes").firstChild.textContent = data.sceneKind;
  byId("scene").append(...(first.scenes ?? []).map(({ name }, value) => element("option", name, { value })));

  // The maps open on a scenario that fails, in the design or else today.
  const failed = [first, today].flatMap((one) => one?.verdict?.criteria ?? []).find(({ result }) => result === "fails");
  byId("scene").value = Math.max(first.scenes?.findIndex(({ name }) => name === failed?.scenario) ?? 0, 0);

  const ownScene = () => own.scenes?.[Number(byId("scene").value)] ?? own.scenes?.[0];
  const todayScene = () => today?.scenes.find(({ name }) => name === ownScene()?.name) ?? today?.scenes[0];
  // Works without a scene of their own are drawn on today's network.
  const drawnScene = (step) => (ownScene() ? readScene(map, ownScene(), step) : bare(readScene(map, todayScene())));
  const criticality = () => own.tables?.find(({ name }) => name === BURSTS);

  function subject() {
    if (!data.choice) return data.subject === "network" ? "The network" : "The design";
    return shown === choice.row ? "The chosen design" : "This design";
  }

  function show(row) {
    shown = row;
    own = detailed.get(row) ?? {};
    tables = own.tables ?? [];
    works = [];
    const hasMap = ownScene() || (own.works && today);
    if (hasMap) {
      const [scene, before] = [drawnScene(), today && readScene(map, todayScene())];
      const listed = own.works && worksAt(own.works, ownScene()?.name);
      works = listed ? listedWorks(listed, finder(map, scene)) : worksOf(map, scene, before);
      tables = [...worksTables(map, works, listed), ...tables, ...(own.verdict ? networkTables(map, scene, before) : [])];
    }
    const advice = (!data.choice && data.subject === "design" && own.verdict?.advice) || [];
    fillList("advice", [...advice, ...data.advice.filter((line) => !advice.some((said) => said.endsWith(line)))]);
    reveal({ judging: own.verdict?.criteria.length, maps: hasMap, scenes: own.scenes?.length > 1, advising: advice.length });
    reveal({ period: own.time?.length, model: own.charts?.length, critical: criticality() });
    const brief = briefOf(today || own.works ? works : [], own.operation, map?.units.length, own.works?.keys.includes("tree_node") && (ownScene() ?? todayScene())?.name);
    fillList("brief", brief);
    reveal({ summing: brief.length && !advice.length });
    byId("today").classList.toggle("control", !works.some(({ changes }) => changes));
    byId("period-title").textContent = `Pressure, tanks and pumps${first.scenes?.[0].name ? `: ${first.scenes[0].name}` : " over time"}`;
    showOpening();
    showTables(tables, data.choice ? `row ${row}` : "");
    drawFront(choice.row, row);
    if (!main.ariaBusy) drawViews();
  }

  // Which design this is, its verdict and figures, why it is shown, and what the file lacks of it.
  function showOpening() {
    const isNone = shown === undefined;
    const isChosen = shown === choice.row;
    if (own.verdict) {
      showVerdict(own.verdict, subject());
      showCriteria(own.verdict, today?.verdict);
    } else if (isNone) showBanner("unknown", "NO DESIGN", choice.reason);
    else showStoredVerdict(own.passes, data.noWorse, subject());
    const figures = figuresOf();
    showFigures(figures);
    fillList("terms", termsOf(figures.map(([title]) => title)));
    reveal({ defining: byId("terms").children.length });
    byId("steps").className = isChosen ? "control" : "";
    const result = own.verdict ? `: it ${own.verdict.holds ? "passes" : "fails"}` : own.passes ? ": it passes" : "";
    byId("shown").textContent = isNone ? "No design" : `${isChosen ? "The chosen design" : "Another design"}, row ${shown}${result}`;
    byId("shown").dataset.row = shown ?? "";
    reveal({ back: !isChosen && choice.row !== undefined, absent: map && !isNone && !own.verdict });
    byId("previous").disabled = !(place.get(shown) > 0);
    byId("next").disabled = !(place.get(shown) < rows.length - 1);
    const [words, command] = byId("absent").children;
    const where = data.command.startsWith("wdn-pymoo") ? "this in the folder that the run wrote" : "this in Python";
    words.textContent = `Its ${own.tables ? "pressures" : "works and pressures"} are not in this file. For its whole report, run ${where}:`;
    command.textContent = data.command.replace("{row}", shown);
    if (!data.choice) return;
    reveal({ "notes-of": shown !== data.choice.row });
    byId("notes-of").textContent = `Of the run's own choice, row ${data.choice.row}:`;
    const picked = () => `You picked it${choice.row === undefined ? "" : `; the rule chooses row ${choice.row}`}. ${standingOf(data, shown)}`;
    byId("reason").textContent = isChosen ? choice.reason : picked();
  }

  function drawViews() {
    if (!byId("maps").hidden) drawMaps();
    drawAll("time", own.time ?? []);
    drawAll("charts", own.charts ?? []);
    if (criticality()) drawCritical(map, readScene(map, own.scenes[0]), criticality(), focusOn);
  }

  function figuresOf() {
    const { verdict } = own;
    const headlines = verdict?.headlines ?? [];
    const remarks = new Map(headlines.map(({ title, remark }) => [title, remark]));
    const figure = (title, value, was, more = "") => [title, value === null ? "–" : amount(value), remarks.get(title), was !== undefined && `today: ${amount(was)}${more}`];
    const failing = today?.verdict.holds === false ? " (fails)" : "";
    const figures = valuesOf(shown).map((value, k) => figure(data.titles[k], value, data.present?.values[k], failing));
    const before = new Map(today?.verdict.headlines.map(({ title, value }) => [title, value]));
    figures.push(...headlines.filter(({ title }) => !data.titles?.includes(title)).map(({ title, value }) => figure(title, value, before.get(title))));
    return verdict ? [...figures, ...worstPlace(verdict, today?.verdict)] : figures;
  }

  function drawMaps() {
    const scene = ownScene() ?? { steps: [], name: "its works on today's network" };
    Object.assign(byId("step"), { max: scene.steps.length });
    reveal({ clock: scene.steps.length });
    const step = byId("step").valueAsNumber;
    const caption = (...words) => words.filter(Boolean).join(", ");
    const named = ({ name }, { verdict }) => {
      const family = name && verdict && familyOf(verdict.criteria, name);
      return family ? `${name} (worst: ${family.place})` : name;
    };
    byId("now").textContent = step ? stepName(scene, step).replace(/^\w+ | \(.*/g, "") : "Worst of all";
    byId("network-caption").textContent = caption(subject(), named(scene, own), stepName(scene, step));
    const fresh = !byId("network").data;
    const marked = works.filter((work) => work.changes && (work.link ?? work.node) !== undefined);
    drawNetwork("network", map, drawnScene(step), { works: marked, focus });
    if (fresh) byId("network").on("plotly_click", ({ points: [hit] }) => markRow(hit.customdata));
    if (!today) return;
    const before = todayScene();
    const then = sameStep(scene, step, before);
    const words = caption("Today", named(before, today), stepName(before, then));
    if (byId("today-caption").textContent === words && byId("today").focused === focus) return;
    byId("today-caption").textContent = words;
    byId("today").focused = focus;
    drawNetwork("today-network", map, readScene(map, before, then), { focus });
  }

  // Closes in on a pipe, a node or a project. `title` is that of a table's column, if the id is from one.
  function focusOn(id, title) {
    if (byId("maps").hidden) return;
    const isNode = /Junction|Tank|Hydrant/.test(title) || (title && works.some((work) => map.nodes[work.node] === id));
    const spelt = title ? String(id) : ([...map.links, ...map.nodes].find((name) => name.toLowerCase() === id.toLowerCase()) ?? id);
    const find = finder(map, drawnScene());
    const places = title === "Project" ? works.filter(({ project }) => String(project) === spelt) : [find(spelt, isNode ? "node" : "link"), !title && find(spelt, "node")];
    focus = places.filter((one) => one && (one.link ?? one.node) !== undefined).map(({ link, node }) => ({ link, node }));
    byId("found").textContent = id && !focus.length ? "not on the map" : "";
    drawMaps();
    markRow(spelt);
    if (title) byId("network").scrollIntoView({ block: "center" });
  }

  function drawAll(id, figures) {
    const cells = byId(id).children;
    // The grid needs all its cells before the first is measured.
    while (cells.length < figures.length) byId(id).append(followed(element("div", "", { className: "plot" })));
    [...cells].forEach((cell, at) => (cell.hidden = at >= figures.length));
    figures.forEach(({ data: traces, layout, picksScene }, at) => {
      const fresh = !cells[at].data;
      cells[at].classList.toggle("tree", Boolean(picksScene));
      cells[at].style.height = `${layout.height}px`;
      plot(cells[at], structuredClone(traces), { ...structuredClone(layout), height: undefined });
      if (fresh && picksScene) cells[at].on("plotly_click", ({ points: [hit] }) => hit.curveNumber === 1 && pickScene(hit.pointIndex));
    });
  }

  function pickScene(at) {
    if (at >= first.scenes.length) return;
    byId("scene").value = at;
    show(shown);
  }

  function take(made) {
    choice = made;
    byId("reason").dataset.row = choice.row ?? "";
    show(choice.row);
  }

  byId("previous").onclick = () => show(rows[place.get(shown) - 1]);
  byId("next").onclick = () => show(rows[place.get(shown) + 1]);
  byId("back").onclick = () => show(choice.row);
  byId("scene").onchange = () => show(shown);
  byId("step").oninput = drawMaps;
  byId("find").oninput = () => focusOn(byId("find").value.trim());
  if (hasChoice) setUpControls(data, take);
  else if (data.choice) take({ row: data.choice.row, reason: onlyReason(data) });
  else show(0);
  // A large town's maps take seconds, so the verdict is painted first.
  await new Promise((painted) => requestAnimationFrame(() => setTimeout(painted)));
  drawViews();
  document.querySelectorAll("div.plot[id]").forEach(followed);
  followPrinting(() => printTables(tables));
  main.ariaBusy = null;
}

// Figures follow their boxes, on the screen and on paper.
function fit(box) {
  if (!box._fullLayout || !box.clientWidth) return;
  const { width, height } = box._fullLayout;
  if (Math.abs(width - box.clientWidth) + Math.abs(height - box.clientHeight) > 2) Plotly.relayout(box, { autosize: true });
}

function followed(box) {
  new ResizeObserver(() => fit(box)).observe(box);
  return box;
}

function followPrinting(beforePrinting) {
  const printing = (on) => () => {
    if (on) beforePrinting();
    document.documentElement.classList.toggle("printing", on);
    document.querySelectorAll(".plot").forEach(fit);
  };
  addEventListener("beforeprint", printing(true));
  addEventListener("afterprint", printing(false));
}

readData()
  .then(start)
  .catch((error) => {
    const text = `This page cannot be shown (${error.message}). Use a browser from 2023 or later.`;
    Object.assign(byId("status"), { hidden: false, textContent: text });
    console.error(error);
  });
