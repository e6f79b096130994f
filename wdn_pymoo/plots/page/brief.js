// The design in a few sentences, and the terms that its figures use.

const MOST_OPERATION = 12; // sentences; the tables have the rest
const plural = (count, words) => `${amount(count)} ${count === 1 ? words : words.replace(/main|riser|pump$|tank(?! riser)|valve|station|project/, "$&s")}`;
const NOUNS = {
  parallel: "parallel main",
  replace: "main replaced",
  clean: "main cleaned and lined",
  size: "main sized anew",
  larger: "main sized up",
  smaller: "main sized down",
  "leave out": "main left out",
  lay: "new main",
  build: "new main",
  riser: "tank riser",
  "add pump": "added pump",
  "enlarge tank": "tank enlarged",
  "set valve": "valve set anew",
};

// What is built, in how many projects and years, and how it is run. `node` is a staged plan's.
function briefOf(works, operation = [], unit, node) {
  const built = works.filter(({ changes }) => changes);
  const kinds = [...new Set(built.map(workName))].map((kind) => {
    const own = built.filter((work) => workName(work) === kind);
    const length = Math.round(sum(own.map((work) => work.length ?? 0)));
    return plural(own.length, NOUNS[kind] ?? kind) + (length ? ` (${amount(length)} ${unit})` : "");
  });
  const projects = new Set(built.map(({ project }) => project).filter(Boolean)).size;
  const years = projects && Math.max(...built.map(({ year }) => year ?? 1));
  const phases = projects > 1 || years > 1 ? ` They form ${plural(projects, "project")}${years > 1 ? `, built over ${years} years` : ""}.` : "";
  const kept = works.length > built.length ? ` The cost also counts ${plural(works.length - built.length, "main")} laid at the size in the file.` : "";
  const rest = operation.length - MOST_OPERATION;
  return [
    ...(kinds.length ? [`Works${node ? ` at tree node '${node}'` : ""}: ${LIST.format(kinds)}.${phases}${kept}`] : []),
    ...operation.slice(0, MOST_OPERATION).map((line) => line.replace(/: (?=\d\d:\d\d-)/, " runs ").replace(/(-\d\d:\d\d) (?=\d)/g, "$1, ")),
    ...(rest > 0 ? [`And ${amount(rest)} more, in the tables.`] : []),
  ];
}

// By the start of a figure's title.
const TERMS = {
  "Life cycle cost": "the works, plus the present value of the running costs.",
  Resilience: "an index up to 1 of the head that is to spare at the junctions, and of how evenly the pipes are sized. More leaves more in hand for a burst or for growth.",
  Todini: "an index up to 1 of the head that is to spare at the junctions.",
  Score: "the mean share of the time that a junction is supplied, less a penalty for uneven supply.",
  "Pressure violation": "the shortfall from the desirable pressure, summed over junctions, conditions and the later tree nodes.",
  "Value of flexibility": "how much more the best plan costs that cannot adapt to what happens.",
  "Largest regret": "the most that would have been saved by knowing the future from the start.",
};

function termsOf(titles) {
  const used = Object.entries(TERMS).filter(([term]) => titles.some((title) => title.startsWith(term)));
  return used.map(([term, meaning]) => `${term}: ${meaning}`);
}
