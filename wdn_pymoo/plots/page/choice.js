// The methods of wdn_pymoo.decision. A test holds them to the same rows as Python's.

const TIE = 1e-12;

// The designs that no other dominates, with gains from 0 at the worst to 1 at the best.
function candidates(data) {
  const dominated = new Set(data.dominated);
  const gain = (value, k) => 1 - (value - data.best[k]) / (data.worst[k] - data.best[k] || 1);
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
    name: "Young's bargaining",
    setting: "utilities",
    why: "best balances the two claims. The party whose utility is more curved gets less",
    pick: (designs, powers) =>
      highest(designs, (g) => [Math.min(...sharesOf(g).map((share, k) => logBoldness(share, powers[k])))]),
  },
  nash: {
    name: "Nash's bargaining",
    setting: "weights",
    why: "has the largest weighted product of the gains",
    pick: (designs, weights) =>
      highest(designs, (g) => [
        dot(g.map((gain) => +(gain > 0)), weights),
        dot(g.map((gain) => (gain > 0 ? Math.log(gain) : 0)), weights),
      ]),
  },
  "kalai-smorodinsky": {
    name: "Kalai and Smorodinsky's bargaining",
    why: "does most for the objective that gains least",
    pick: (designs) => highest(designs, rising),
  },
  "weighted-sum": {
    name: "Weighted sum",
    setting: "weights",
    why: "has the highest weighted sum of the gains",
    pick: (designs, weights) => highest(designs, (g) => [dot(g, weights)]),
  },
  tchebycheff: {
    name: "Tchebycheff",
    setting: "weights",
    why: "keeps the largest weighted shortfall from the best values lowest",
    pick: (designs, weights) => highest(designs, (g) => rising(g.map((gain, k) => (gain - 1) * weights[k]))),
  },
  knee: {
    name: "Knee",
    why: "lies farthest beyond the line or plane through the best design in each objective",
    pick: (designs, _, data) => designs.find(({ row }) => row === data.knee),
  },
  "within-budget": {
    name: "Best within a budget",
    setting: "budget",
    why: "is the best design within the limits",
    pick(designs, limits, data) {
      const meets = (value, k) => limits[k] === null || (data.maximize[k] ? value >= limits[k] : value <= limits[k]);
      const aims = limits.map((limit) => +(limit === null || !limits.includes(null)));
      return highest(designs.filter(({ values }) => values.every(meets)), (g) => [dot(g, aims), sum(g)]);
    },
  },
};

// The chosen design, if there is one, and a sentence on it.
function choose(data, designs, method, settings) {
  const { setting, pick, why } = METHODS[method];
  if (setting === "weights" && !sum(settings.weights)) return { reason: "Give at least one weight above 0." };
  const design = pick(designs, setting === "weights" ? sharesOf(settings.weights) : settings[setting], data);
  if (!design) return { reason: "No design on the front is within these limits." };
  const gains = design.gains.map((gain, k) => `${data.names[k]} ${(100 * gain).toFixed(1)}%`).join(", ");
  return { row: design.row, reason: `Row ${design.row} ${why}. Gains, from worst to best: ${gains}.` };
}
