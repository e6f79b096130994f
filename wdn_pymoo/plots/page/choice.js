// The methods of wdn_pymoo.decision. A test holds them to the same rows as Python's.

const TIE = 1e-12;

// The designs that no other dominates, with gains from 0 at the worst to 1 at the best.
function candidates(data) {
  const dominated = new Set(data.dominated);
  const gain = (value, k) => 1 - Math.max(0, (value - data.best[k]) / (data.worst[k] - data.best[k] || 1));
  return data.rows
    .map((row, i) => ({ row, values: data.values[i], gains: data.values[i].map(gain) }))
    .filter(({ row }) => !dominated.has(row));
}

// The first design with the highest first score, then the highest second, and so on.
function highest(designs, scoresOf) {
  let left = designs.map((design) => ({ design, scores: scoresOf(design.gains) }));
  for (let k = 0; left.length > 1 && k < left[0].scores.length; k++) {
    const top = left.reduce((most, { scores }) => Math.max(most, scores[k]), -Infinity);
    const slack = Number.isFinite(top) ? TIE + TIE * Math.abs(top) : 0;
    left = left.filter(({ scores }) => scores[k] >= top - slack);
  }
  return left[0]?.design;
}

const rising = (values) => [...values].sort((a, b) => a - b);
const dot = (values, weights) => sum(values.map((value, k) => value * weights[k]));
const sharesOf = (values) => values.map((value) => value / sum(values));

// log(U'/U) of a share, for U = (1 - (1 - share)^power)^(1 / power).
function logBoldness(share, power) {
  const rest = Math.log1p(-share);
  return (power === 1 ? 0 : (power - 1) * rest) - Math.log(Math.abs(Math.expm1(power * rest)));
}

// `setting` names what `pick` is given for each objective.
const METHODS = {
  young: {
    name: "A fair compromise (Young)",
    setting: "utilities",
    why: "is the fair compromise between the two",
    pick: (designs, powers) =>
      highest(designs, (g) => [Math.min(...sharesOf(g).map((share, k) => logBoldness(share, powers[k])))]),
  },
  nash: {
    name: "Most joint gain (Nash)",
    setting: "weights",
    why: "gains most on all of them together",
    pick: (designs, weights) =>
      highest(designs, (g) => [
        dot(g.map((gain) => +(gain > 0)), weights),
        dot(g.map((gain) => (gain > 0 ? Math.log(gain) : 0)), weights),
      ]),
  },
  "kalai-smorodinsky": {
    name: "Equal gains (Kalai and Smorodinsky)",
    why: "does most for whichever aim comes off worst",
    pick: (designs) => highest(designs, rising),
  },
  "weighted-sum": {
    name: "Weighted sum",
    setting: "weights",
    why: "scores highest under the weights given to them",
    pick: (designs, weights) => highest(designs, (g) => [dot(g, weights)]),
  },
  tchebycheff: {
    name: "Least regret (Tchebycheff)",
    setting: "weights",
    why: "stays closest to the best on whichever aim it misses most",
    pick: (designs, weights) => highest(designs, (g) => rising(g.map((gain, k) => (gain - 1) * weights[k]))),
  },
  knee: {
    name: "Diminishing returns (knee)",
    why: "stands where more of one aim starts to cost much of another",
    pick: (designs, _, data) => designs.find(({ row }) => row === data.knee),
  },
  "within-budget": {
    name: "Best within a budget",
    setting: "budget",
    why: "is the best within the budget",
    pick(designs, limits, data) {
      const meets = (value, k) => limits[k] === null || (data.maximize[k] ? value >= limits[k] : value <= limits[k]);
      const aims = limits.map((limit) => +(limit === null || !limits.includes(null)));
      return highest(designs.filter(({ values }) => values.every(meets)), (g) => [dot(g, aims), sum(g)]);
    },
  },
};

const spoken = (name) => name.replaceAll("_", " ");
const LIST = new Intl.ListFormat("en");

// What a design costs and gains against the ends of the front.
function standingOf(data, row) {
  const standings = data.values[data.rows.indexOf(row)].map((value, k) => {
    const [name, best, worst] = [spoken(data.names[k]), data.best[k], data.worst[k]];
    if (value === best) return `No other does better on ${name}.`;
    return `Its ${name} ${/[^s]s$/.test(name) ? "are" : "is"} ${amount(value)}, on a scale from ${amount(best)} at best to ${amount(worst)} at worst.`;
  });
  return standings.join(" ");
}

// Why a design was chosen. `limits` are a budget's.
function reasonOf(data, row, method, limits = []) {
  const aims = LIST.format(data.names.map(spoken));
  const why = METHODS[method]?.why ?? "was picked by the run's own rule";
  const within = limits.flatMap((limit, k) => (limit === null ? [] : `${spoken(data.names[k])} at ${data.maximize[k] ? "least" : "most"} ${amount(limit)}`));
  const rule = within.length ? `${why}, with ${LIST.format(within)}` : why;
  return `The search found ${amount(data.total)} designs that trade off ${aims}. This one ${rule}. ${standingOf(data, row)}`;
}

// Where there is nothing to choose.
function onlyReason({ names, maximize, total }) {
  const aims = LIST.format(names.map((name, k) => `the ${maximize[k] ? "highest" : "lowest"} ${spoken(name)}`));
  const ties = total > 1 ? ` ${amount(total - 1)} more did as well.` : "";
  return `Of all the designs that the search found within the limits, it has ${aims}.${ties}`;
}

// The chosen design, if there is one, and the reason.
function choose(data, designs, method, settings) {
  const { setting, pick } = METHODS[method];
  if (setting === "weights" && !sum(settings.weights)) return { reason: "Give at least one weight above 0." };
  const design = pick(designs, setting === "weights" ? sharesOf(settings.weights) : settings[setting], data);
  if (!design) return { reason: "No design on the front is within these limits." };
  return { row: design.row, reason: reasonOf(data, design.row, method, setting === "budget" ? settings.budget : []) };
}
