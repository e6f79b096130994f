// The first screen: the verdict, the headline figures and the criteria.

const RESULTS = { holds: "✓ Passes", fails: "✕ Fails", excused: "≈ No worse", noted: "! Warning" };

function showBanner(kind, word, line, failures = [], times = "") {
  byId("verdict").className = kind;
  byId("word").textContent = word;
  byId("line").textContent = line;
  fillList("failures", failures);
  byId("times").textContent = times;
}

const fillList = (id, lines) => byId(id).replaceChildren(...lines.map((line) => element("li", line)));
const passing = (eased) => (eased ? "≈ NO WORSE THAN TODAY" : "✓ PASSES");
const EASED = ", or is no worse than today where today falls short";

// `subject` starts a sentence, as in "The chosen design".
function showVerdict({ holds, scope, failures, criteria, times }, subject) {
  const eased = criteria.some(({ result }) => result === "excused");
  const broken = criteria.filter(({ result }) => result === "fails").length;
  const which = broken ? `${broken} of its ${criteria.length} criteria` : "the design criteria";
  if (!holds) return showBanner("fails", "✕ FAILS", `${subject} fails ${which} in EPANET.`, failures, times);
  showBanner("holds", passing(eased), `${subject} meets the design criteria ${scope}${eased ? EASED : ""}. Checked in EPANET.`);
}

// Of a design whose hydraulics are not in the file.
function showStoredVerdict(passes, eased, subject) {
  if (!passes) return showBanner("unknown", "NO VERDICT HERE", `${subject} is on the front, but this page has no verdict on it.`);
  showBanner("holds", passing(eased), `${subject} met the design criteria${eased ? EASED : ""} when the front was checked in EPANET.`);
}

const atTime = ({ place, when }) => [place, when].filter(Boolean).join(", ");

const criterionName = ({ title, scenario }) => (scenario ? title.slice(0, -scenario.length - 2) : title);
// Of a scenario with a fire at each hydrant, say: how many fail, and at which one its figures are.
const familyOf = (criteria, name) => criteria.find(({ family, scenario }) => family && scenario === name);
const byTheClock = (text) => text.replace(/ \([\d:]+ from the start\)$/, "");

function worstPlace({ worst }, today) {
  if (!worst) return [];
  const was = today?.criteria.find(({ title }) => title === worst.title) ?? today?.worst;
  const remarks = [worst.scenario && `under '${worst.scenario}'`, atTime(worst), worst.limit !== "no limit" && `limit: ${worst.limit}`];
  if (was?.title === worst.title) remarks.push(`today: ${was.worst}${was.place ? `, ${was.place}` : ""}`);
  const name = criterionName(worst);
  return [[`Worst place: ${name[0].toLowerCase() + name.slice(1)}`, worst.worst, ...remarks]];
}

// Each figure is a title, a value, and remarks.
function showFigures(figures) {
  const tile = ([title, value, ...remarks]) => {
    const [figure, number] = [element("div"), element("dd", value)];
    number.append(...remarks.filter(Boolean).map((remark) => element("small", remark)));
    figure.append(element("dt", title), number);
    return figure;
  };
  byId("figures").replaceChildren(...figures.map(tile));
}

const GRAVITY = ["fails", "excused", "noted", "holds"];
const gravest = (criteria) => GRAVITY.find((result) => criteria.some((one) => one.result === result));
const resultCell = (result, edge = "") => element("td", RESULTS[result], { className: `${result} ${edge}` });

// A row for each scenario, and a column for each criterion that is measured or that has something to tell.
function showMatrix(criteria, today) {
  const table = byId("matrix");
  const named = criteria.filter(({ scenario }) => scenario);
  const columns = [...new Set(named.filter((one) => !one.family && (one.measured || one.result !== "holds")).map(criterionName))];
  table.replaceChildren();
  const titles = ["Scenario", ...(today ? ["Today", "Design"] : ["Result"]), ...columns];
  table.createTHead().insertRow().append(...titles.map((text) => element("th", text)));
  const body = table.createTBody();
  const verdictCell = (all) => resultCell(gravest(all.filter(({ result }) => result !== "noted")));
  for (const scenario of new Set(named.map((one) => one.scenario))) {
    const own = (all) => all.filter((one) => one.scenario === scenario);
    const row = body.insertRow();
    const [name, family] = [element("td", scenario), familyOf(named, scenario)];
    if (family) name.append(element("small", `${family.worst}; worst: ${family.place}`));
    row.append(name, ...(today ? [verdictCell(own(today.criteria))] : []), verdictCell(own(named)));
    for (const column of columns) {
      const one = own(named).find((other) => criterionName(other) === column);
      const cell = element("td", one ? `${RESULTS[one.result][0]} ${one.worst}` : "–", { className: one?.result ?? "" });
      if (one) cell.append(element("small", one.limit, { className: "whole" }), element("small", byTheClock(atTime(one))));
      row.append(cell);
    }
  }
  if (table.hidden !== !named.length || !table.dataset.ready) byId("listing").open = !named.length;
  Object.assign(table, { hidden: !named.length }).dataset.ready = "yes";
  byId("listing").className = named.length ? "control" : "plain";
}

function showCriteria({ criteria }, today) {
  showMatrix(criteria, today);
  const before = new Map((today?.criteria ?? []).map((one) => [one.title, one]));
  const isRoutine = ({ title, routine }) => routine && before.get(title)?.routine !== false;
  const table = byId("criteria");
  table.replaceChildren();
  const timed = criteria.some(({ when }) => when);
  const titles = ["Criterion", "Result", "Limit", "Worst", "Where", ...(timed ? ["When"] : [])];
  const headers = titles.map((text) => element("th", text));
  if (before.size) headers.push(element("th", "Today", { className: "edge" }), element("th", "Worst today"));
  table.createTHead().insertRow().append(...headers);
  const body = table.createTBody();
  for (const one of criteria) {
    const cells = [one.limit, one.worst, one.where, ...(timed ? [one.when] : [])].map((text) => element("td", text ?? ""));
    const row = Object.assign(body.insertRow(), { className: isRoutine(one) ? "control" : "" });
    row.append(element("td", one.title), resultCell(one.result), ...cells);
    if (!before.size) continue;
    const was = before.get(one.title);
    const where = was && byTheClock([was.where, was.when].filter(Boolean).join(", "));
    row.append(resultCell(was?.result, "edge"), element("td", was ? was.worst + (where ? ` (${where})` : "") : ""));
  }
  const routine = criteria.filter(isRoutine).map(({ title }) => title.toLowerCase());
  byId("routine").textContent = routine.length ? `Also checked, and passed: ${routine.join("; ")}.` : "";
  const failures = today?.failures ?? [];
  fillList("today-failures", [...failures, ...(failures.length && today.times ? [today.times] : [])]);
  byId("shortcomings").hidden = !failures.length;
}
