// The first screen: the verdict, the headline figures and the criteria.

const RESULTS = { holds: "✓ Holds", fails: "✕ Fails", excused: "≈ No worse", noted: "! Warning" };

// `subject` starts a sentence, as in "The chosen design".
function showVerdict({ holds, scope, failures, criteria }, subject) {
  byId("verdict").className = holds ? "holds" : "fails";
  const eased = criteria.some(({ result }) => result === "excused") ? ", or is no worse than today where today falls short" : "";
  byId("word").textContent = !holds ? "✕ FAILS" : eased ? "≈ NO WORSE THAN TODAY" : "✓ HOLDS";
  const broken = criteria.filter(({ result }) => result === "fails").length;
  const which = broken ? `${broken} of its ${criteria.length} criteria` : "its limits";
  byId("line").textContent = holds
    ? `${subject} meets every criterion ${scope}${eased}. Checked in EPANET.`
    : `${subject} breaks ${which} in EPANET.`;
  byId("failures").replaceChildren(...failures.map((sentence) => element("li", sentence)));
}

const atTime = ({ place, when }) => [place, when].filter(Boolean).join(", ");

function worstPlace({ worst }, today) {
  if (!worst) return [];
  const was = today?.criteria.find(({ title }) => title === worst.title) ?? today?.worst;
  const remarks = [atTime(worst), worst.limit !== "no limit" && `limit: ${worst.limit}`];
  if (was?.title === worst.title) remarks.push(`today: ${was.worst}${was.place ? `, ${was.place}` : ""}`);
  return [[`Worst place: ${worst.title.toLowerCase()}`, worst.worst, ...remarks]];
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

function showCriteria({ criteria }, today) {
  const before = new Map((today?.criteria ?? []).map((one) => [one.title, one]));
  const table = byId("criteria");
  table.replaceChildren();
  const timed = criteria.some(({ when }) => when);
  const titles = ["Criterion", "Result", "Limit", "Worst", "Where", ...(timed ? ["When, from the start"] : [])];
  const headers = titles.map((text) => element("th", text));
  if (before.size) headers.push(element("th", "Today", { className: "edge" }), element("th", "Worst today"));
  table.createTHead().insertRow().append(...headers);
  const body = table.createTBody();
  const result = (one, edge = "") => element("td", RESULTS[one?.result], { className: `${one?.result} ${edge}` });
  for (const one of criteria) {
    const cells = [one.limit, one.worst, one.where, ...(timed ? [one.when] : [])].map((text) => element("td", text ?? ""));
    const row = body.insertRow();
    row.append(element("td", one.title), result(one), ...cells);
    if (!before.size) continue;
    const was = before.get(one.title);
    const where = was && [was.where, was.when].filter(Boolean).join(", ");
    row.append(result(was, "edge"), element("td", was ? was.worst + (where ? ` (${where})` : "") : ""));
  }
}
