"""Seeded small towns for whole periods: a pumped street grid with tanks, valves, controls and rules."""

import numpy as np

LITRES = {"LPS": 1, "CMH": 3.6, "MLD": 0.0864, "LPM": 60, "GPM": 15.850, "CFS": 0.035315, "MGD": 0.022824}
HEADLOSSES = ("H-W", "D-W", "C-M")
# Each feature, and the share of the towns that have it unless a keyword decides.
FEATURES = {
    "patterns": 0.9, "head_pattern": 0.3, "speed_pattern": 0.3, "odd_times": 0.5,
    "volume_curve": 0.3, "fills": 0.25, "empties": 0.2, "overflow": 0.2,
    "power": 0.2, "efficiency": 0.4, "prices": 0.6, "gravity": 0.2, "check_valves": 0.3, "minor": 0.3,
    "PRV": 0.35, "PSV": 0.25, "FCV": 0.25, "TCV": 0.25, "PBV": 0.2, "GPV": 0.2, "status": 0.3,
    "level_controls": 0.8, "time_controls": 0.3, "clock_controls": 0.3, "pressure_controls": 0.3,
    "rules": 0.4, "emitters": 0.2, "pda": 0.2,
    "odd_controls": 0,
}  # fmt: skip
_DAY = (0.5, 0.4, 0.4, 0.5, 0.7, 1.1, 1.6, 1.5, 1.2, 1.1, 1.0, 1.1)
_DAY += (1.1, 1.0, 0.9, 1.0, 1.2, 1.5, 1.6, 1.4, 1.1, 0.9, 0.7, 0.5)
_SECTIONS = "JUNCTIONS RESERVOIRS TANKS PIPES PUMPS VALVES EMITTERS STATUS PATTERNS CURVES CONTROLS RULES"
_SECTIONS += " ENERGY TIMES OPTIONS"


def random_town(
    seed, *, units=None, headloss=None, tanks=None, hours=None, points=None, side=4, others=None, **features
):
    """The text of an EPANET file. The seed decides whatever is not given.

    ``features`` switch the names in ``FEATURES`` on or off, and ``others`` does so for all the rest:
    ``random_town(1, others=False, rules=True)`` has rules alone. ``points`` is the number of points on the
    main pump's curve: 1, 3 or 5. Switching a feature leaves the streets as they were. ``odd_controls``, which
    no town has unless asked, adds standby links, with any first status or speed and any control or rule.
    """
    if unknown := set(features) - set(FEATURES):
        raise TypeError(f"no such features: {sorted(unknown)}")
    rng = np.random.default_rng([seed, 0])
    has = {name: rng.random() < share for name, share in FEATURES.items()}
    if others is not None:
        has = dict.fromkeys(FEATURES, others)
    choices = (list(LITRES), HEADLOSSES, (1, 2, 3), (24, 24, 36, 48), (1, 3, 5))
    drawn = [options[rng.integers(len(options))] for options in choices]
    given = (units, headloss, tanks, hours, points)
    settings = [default if value is None else value for value, default in zip(given, drawn, strict=True)]
    return _Town(seed, has | features, side, *settings).text()


class _Town:
    """Ground at 0 to 15 m, under tanks whose floors are near 50 m. Figures are in m, mm and L/s."""

    def __init__(self, seed, has, side, units, headloss, tanks, hours, points):
        self.seed, self.has, self.side, self.units, self.headloss = seed, has, side, units, headloss
        self.tanks, self.hours, self.points = [f"T{i + 1}" for i in range(tanks)], hours, points
        self.metric = units in ("LPS", "CMH", "MLD", "LPM")
        self.q, self.m, self.mm = LITRES[units], *((1, 1) if self.metric else (3.2808, 1 / 25.4))
        self.gravity = 1.04 if has["gravity"] else 1
        self.p = self.gravity * (1 if self.metric else 1.4216)
        self.rows = {name: [] for name in _SECTIONS.split()}
        self.grid = [f"J{i}" for i in range(side * side)]
        self.ground, self.spare, self.settings, self.demand = {}, [], {}, 0.0

    def text(self):
        parts = (self.streets, self.storage, self.pumps, self.valves, self.controls, self.rules, self.options)
        for number, part in enumerate((*parts, self.odd_controls), 1):
            self.rng = np.random.default_rng([self.seed, number])
            part()
        lines = [line for name, rows in self.rows.items() for line in (f"[{name}]", *rows)]
        return "\n".join(["[TITLE]", f"Random town {self.seed}", *lines, "[END]", ""])

    def add(self, section, *cells):
        self.rows[section].append(" ".join(f"{c:.6g}" if isinstance(c, float) else str(c) for c in cells))

    def pick(self, options):
        return options[self.rng.integers(len(options))]

    def pattern(self, name, values):
        self.add("PATTERNS", name, *(round(float(value), 3) for value in values))

    def junction(self, name, ground, demand=0.0):
        self.ground[name] = ground
        pattern = self.pick(["homes", "homes", "works"])
        self.add("JUNCTIONS", name, ground * self.m, demand * self.q, pattern if self.has["patterns"] else "")

    def pipe(self, a, b, size, status="Open"):
        name, age, length = f"P{len(self.rows['PIPES']) + 1}", self.rng.random(), self.rng.uniform(150, 700)
        roughness = {"H-W": 140 - 45 * age, "D-W": 0.05 + age, "C-M": 0.01 + 0.004 * age}[self.headloss]
        minor = self.pick([0, 2, 8]) * self.has["minor"]
        if self.rng.random() < 0.5 and status != "CV":
            a, b = b, a
        self.add("PIPES", name, a, b, length * self.m, size * self.mm, roughness, minor, status)
        return name

    def streets(self):
        rng, side = self.rng, self.side
        for i, name in enumerate(self.grid):
            demand = rng.uniform(1, 4) * (4 / side) ** 2 * (rng.random() < 0.85)
            self.junction(name, rng.uniform(0, 15), demand * (i > 0))
            self.demand += demand
        for i, name in enumerate(self.grid):
            if i + side < len(self.grid):
                self.pipe(name, self.grid[i + side], self.pick([150, 200, 250]))
            if (i + 1) % side and i < side:
                self.pipe(name, self.grid[i + 1], 300)
            elif (i + 1) % side and (rng.random() < 0.7 or len(self.spare) < 3):
                checked = rng.random() < 0.5 and self.has["check_valves"] and len(self.spare) >= 3
                pipe = self.pipe(name, self.grid[i + 1], self.pick([100, 150]), "CV" if checked else "Open")
                if not checked:
                    self.spare.append(pipe)  # the town stays connected without it
        if self.has["check_valves"]:
            self.pipe(self.grid[side], self.grid[-2], 100, "CV")
        if self.has["patterns"]:
            self.pattern("homes", np.array(_DAY) * rng.uniform(0.9, 1.1, 24))
            self.pattern("works", rng.uniform(0.4, 1.6, self.pick([5, 8, 12])))

    def storage(self):
        """T1 is the main tank, 6 m deep. The last is small and low if it fills, or high if it empties."""
        self.risers = []
        for name in self.tanks:
            floor, start, top = 50 + self.rng.uniform(-0.7, 0.7), self.rng.uniform(2.5, 4), 6.0
            width = self.rng.uniform(15, 20) if name == "T1" else self.rng.uniform(8, 12)
            self.tank(name, floor, start, top, width)
        if self.has["fills"] or self.has["overflow"]:
            self.tank("Low", 48.0, 1.5, 4.0, 6.0, 80)
        if self.has["empties"]:
            self.tank("High", 57.0, 2.5, 4.0, 7.0, 80)

    def tank(self, name, floor, start, top, width, riser=200):
        curve = "*"
        if self.has["volume_curve"] and name in ("T1", "Low"):
            curve, full = f"shape{name}", np.pi / 4 * width**2 * top
            for depth, volume in ((0, 0), (0.25, 0.15), (0.6, 0.55), (1, 1)):
                self.add("CURVES", curve, depth * top * self.m, volume * full * self.m**3)
        rest = [curve, "YES"] if self.has["overflow"] and name == "Low" else [curve.strip("*")]
        self.add("TANKS", name, *(x * self.m for x in (floor, start, 0.5, top, width)), 0, *rest)
        self.risers.append(self.pipe(name, self.pick(self.grid[self.side :]), riser))

    def pumps(self):
        """PU1 alone outruns the mean demand; PU2 is a small helper."""
        has, rng = self.has, self.rng
        self.add("RESERVOIRS", "Well", 10.0 * self.m, "river" if has["head_pattern"] else "")
        if has["head_pattern"]:
            self.pattern("river", rng.uniform(0.85, 1.15, 6))
        duty = self.demand * rng.uniform(1.5, 1.9)
        shape = {
            1: [(1, 1)],
            3: [(0, 1.35), (1, 1), (1.7, 0.45)],
            5: [(0, 1.4), (0.5, 1.28), (1, 1), (1.4, 0.7), (1.9, 0.2)],
        }
        for flow, head in shape[self.points]:
            self.add("CURVES", "main", flow * duty * self.q, head * 48.0 * self.m)
        self.add("PUMPS", "PU1", "Well", "J0", "HEAD main")
        if has["power"]:
            kilowatts = 9.81 * 0.25 * self.demand / 1000 * 46
            drive = ["POWER", kilowatts * (1 if self.metric else 1.341)]
        else:
            drive = ["HEAD helper", "SPEED", self.pick([1.0, 1.0, 1.05])]
            self.add("CURVES", "helper", 0.25 * self.demand * self.q, 50.0 * self.m)
        if has["speed_pattern"]:
            drive.append("PATTERN speeds")
            self.pattern("speeds", rng.permutation([0, 0, 0.95, 1, 1, 1.1]))
        self.add("PUMPS", "PU2", "Well", "J1", *drive)
        if has["efficiency"]:
            for flow, percent in ((0.3, 45), (0.8, 72), (1.1, 80), (1.8, 55)):
                self.add("CURVES", "efficiency", flow * duty * self.q, percent)
            self.add("ENERGY", "PUMP PU1 EFFICIENCY efficiency")
            self.add("ENERGY", "GLOBAL EFFICIENCY 68")
        if has["prices"]:
            self.pattern("tariff", [0.5] * 7 + [1.2] * 10 + [1.8] * 4 + [0.8] * 3)
            self.add("ENERGY", "GLOBAL PRICE 0.12")
            self.add("ENERGY", self.pick(["GLOBAL", "PUMP PU1"]), "PATTERN tariff")
            self.add("ENERGY", "PUMP PU2 PRICE 0.2")

    def valves(self):
        """Each has a junction on either side, and is named after its kind."""
        for number, kind in enumerate(("PRV", "PSV", "FCV", "TCV", "PBV", "GPV")):
            self.rng = rng = np.random.default_rng([self.seed, 4, number])
            if not self.has[kind]:
                continue
            a, b, street = f"{kind}a", f"{kind}b", self.pick(self.grid)
            self.junction(a, 5.0)
            self.junction(b, 2.0, rng.uniform(0.5, 2))
            if kind in ("PSV", "FCV"):  # a spring that feeds the town
                self.add("RESERVOIRS", f"{kind}spring", 72.0 * self.m)
                self.pipe(f"{kind}spring", a, 80 if kind == "PSV" else 100)
                self.pipe(b, street, 100)
            else:
                self.pipe(street, a, 100)
                self.junction(f"{kind}c", 0.0, rng.uniform(0.5, 2))
                self.pipe(b, f"{kind}c", 100)
                if kind in ("TCV", "GPV"):  # in a loop; the others feed a low zone
                    self.pipe(f"{kind}c", self.pick(self.grid), 100)
            setting = {
                "PRV": self.pick([30, 35, 47]) * self.p,
                "PSV": rng.uniform(60, 65) * self.p,
                "FCV": rng.uniform(3, 7) * self.q,
                "TCV": rng.uniform(5, 200),
                "PBV": rng.uniform(3, 12) * self.p,
                "GPV": "loss",
            }[kind]
            self.add("VALVES", kind, a, b, 100 * self.mm, kind, setting, self.pick([0, 3]))
            if kind == "GPV":
                for flow, loss in ((0, 0), (2, 0.5), (6, 3), (20, 20)):
                    self.add("CURVES", "loss", float(flow * self.q), float(loss * self.m))
                continue
            self.settings[kind] = float(setting)
            if self.has["status"]:
                closed = [] if kind in ("PRV", "PBV") else ["Closed"]
                self.add("STATUS", kind, self.pick(["Open", 0.95 * setting, *closed]))
        if self.has["status"]:
            self.add("STATUS", self.spare[0], "Closed")
            self.add("STATUS", "PU2", self.pick(["Closed", "Open", 0.97]))

    def controls(self):
        has, rng = self.has, self.rng
        low, high = rng.uniform(1.8, 2.4), rng.uniform(4.2, 5.2)
        hour, clock = rng.uniform(2, 9), int(rng.integers(1, 12))
        lines = []
        if has["level_controls"]:
            lines += [f"PU1 OPEN IF NODE T1 BELOW {low * self.m:.3f}"]
            lines += [f"PU1 CLOSED IF NODE T1 ABOVE {high * self.m:.3f}"]
        if has["time_controls"]:
            lines += [f"PU2 CLOSED AT TIME {hour:.2f}", f"PU2 1.08 AT TIME {int(hour) + 8}:20"]
            lines += [f"{valve} {0.97 * value:.5g} AT TIME 11" for valve, value in self.settings.items()]
        if has["clock_controls"]:
            lines += [f"{self.spare[0]} CLOSED AT CLOCKTIME {clock}:30 AM"]
            lines += [f"{self.spare[0]} OPEN AT CLOCKTIME {clock} PM"]
            for valve, value in list(self.settings.items())[:1]:
                lines += [f"{valve} OPEN AT CLOCKTIME 6 AM", f"{valve} {value:.5g} AT CLOCKTIME 10 PM"]
        if has["pressure_controls"]:
            node = self.grid[-1]
            lines += [f"{self.spare[1]} OPEN IF NODE {node} BELOW {self.pressure(node, 52.0)}"]
            lines += [f"{self.spare[1]} CLOSED IF NODE {node} ABOVE {self.pressure(node, 54.2)}"]
        for line in lines:
            self.add("CONTROLS", "LINK", line)

    def pressure(self, node, head):
        return f"{(head - self.ground[node]) * self.p:.3f}"

    def rules(self):
        if not self.has["rules"]:
            return
        rng, node, street = self.rng, self.pick(self.grid[1:]), self.spare[2]
        low, high = (f"{level * self.m:.3f}" for level in (rng.uniform(2.4, 3), rng.uniform(3.6, 4.2)))
        on, off = "PUMP PU2 STATUS IS OPEN", "PUMP PU2 STATUS IS CLOSED"
        shut, reopen = f"PIPE {street} STATUS IS CLOSED", f"PIPE {street} STATUS IS OPEN"
        rules = [
            f"IF TANK T1 LEVEL BELOW {low}|THEN {on}",
            f"IF TANK T1 LEVEL ABOVE {high}|AND PUMP PU1 STATUS IS OPEN|THEN {off}",
            f"IF SYSTEM CLOCKTIME >= 10 PM|OR SYSTEM CLOCKTIME < 5:30 AM|THEN {shut}|ELSE {reopen}",
            f"IF SYSTEM TIME = {rng.integers(3, 20)}:15|THEN PUMP PU2 SETTING IS 1.1|AND {shut}",
            f"IF SYSTEM TIME > 14|AND TANK T1 HEAD < {53 * self.m:.2f}|THEN {on}",
            f"IF TANK T1 FILLTIME < {rng.uniform(5, 12):.2f}|THEN {off}",
            f"IF TANK T1 DRAINTIME < {rng.uniform(4, 9):.2f}|THEN {on}",
            f"IF JUNCTION {node} PRESSURE < {self.pressure(node, 52.3)}|THEN {on}|AND {reopen}",
            f"IF LINK {self.risers[0]} FLOW > {0.5 * self.demand * self.q:.5g}|THEN {shut}|ELSE {reopen}",
            f"IF SYSTEM DEMAND > {1.2 * self.demand * self.q:.5g}|THEN {on}",
            f"IF PUMP PU2 SETTING > 1.02|AND TANK T1 LEVEL > {high}|THEN PUMP PU2 SETTING IS 0.96",
            f"IF JUNCTION {node} DEMAND > {2 * self.q:.5g}|OR PUMP PU1 STATUS IS CLOSED|THEN {reopen}",
        ]
        rules = [rules[i] for i in sorted(rng.choice(len(rules), rng.integers(3, 7), replace=False))]
        for valve, value in list(self.settings.items())[-1:]:
            action = f"VALVE {valve} SETTING IS"
            rules.append(
                f"IF TANK T1 LEVEL < {high}|THEN {action} {value:.5g}|ELSE {action} {0.96 * value:.5g}"
            )
        if not self.has["level_controls"]:
            rules.append(f"IF TANK T1 LEVEL > {5.2 * self.m:.3f}|THEN PUMP PU1 STATUS IS CLOSED")
            rules.append(f"IF TANK T1 LEVEL < {2.0 * self.m:.3f}|THEN PUMP PU1 STATUS IS OPEN")
        for number, rule in enumerate(rules, 1):
            priority = [f"PRIORITY {rng.integers(1, 5)}"] if rng.random() < 0.6 else []
            self.rows["RULES"] += [f"RULE {number}", *rule.split("|"), *priority, ""]

    def odd_controls(self):
        """A standby pump, a valve on a standby main, and the riser of a small tank that is often full."""
        if not self.has["odd_controls"]:
            return
        self.add("CURVES", "standby", 0.4 * self.demand * self.q, 48.0 * self.m)
        speed = self.pick(["", "", "SPEED 0", "SPEED 0.95"])
        self.add("PUMPS", "PU3", "Well", self.pick(self.grid), "HEAD standby", speed)
        if status := self.pick(["", "Closed", "Closed", "0"]):
            self.add("STATUS", "PU3", status)
        kind = self.pick(["GPV", "TCV", "FCV", "PRV"])
        setting = {"GPV": "slight", "TCV": 40.0, "FCV": 4.0 * self.q, "PRV": 49.0 * self.p}[kind]
        self.add("CURVES", "slight", 0, 0)
        self.add("CURVES", "slight", 20.0 * self.q, 12.0 * self.m)
        self.add("RESERVOIRS", "Neighbour", 60.0 * self.m)
        for name in ("Va", "Vb"):
            self.junction(name, 5.0)
        self.pipe("Neighbour", "Va", 100)
        self.pipe("Vb", self.pick(self.grid), 100)
        self.add("VALVES", "V", "Va", "Vb", 100 * self.mm, kind, setting, 0)
        if self.rng.random() < 0.6:
            self.add("STATUS", "V", "Closed")
        self.tank("Small", 46.0, 3.5, 4.0, 4.0, 80)
        settings = {"PU3": [0, 1, 1.05], "V": [] if kind == "GPV" else [f"{0.97 * setting:.5g}"]}
        for link in ("PU3", "V", self.risers[-1]):
            first = self.pick(["OPEN", "OPEN", *settings.get(link, ["CLOSED"])])
            self.odd_control(link, first, is_first=True)
            self.odd_control(link, "OPEN" if first == "CLOSED" else "CLOSED", is_first=False)

    def odd_control(self, link, action, is_first):
        """The first of a link's two acts early, or when pressure or level is low."""
        node, sense = self.pick(self.grid[1:]), "BELOW" if is_first else "ABOVE"
        hour = int(self.rng.integers(1, 10)) + (0 if is_first else 11)
        level = f"{(2.6 if is_first else 4.4) * self.m:.3f}"
        pressure = self.pressure(node, self.pick([40.0, 51.5]) if is_first else 58.0)
        causes = [(f"AT TIME {hour}", f"SYSTEM TIME = {hour}")] * 2
        causes += [(f"IF NODE T1 {sense} {level}", f"TANK T1 LEVEL {sense} {level}")]
        if link in ("PU3", "V"):  # on a riser it can fight the tank, and EPANET then fails to balance
            causes += [(f"IF NODE {node} {sense} {pressure}", f"NODE {node} PRESSURE {sense} {pressure}")]
        control, premise = self.pick(causes)
        if self.rng.random() < 0.6:
            self.add("CONTROLS", "LINK", link, action, control)
            return
        what = "STATUS" if action in ("OPEN", "CLOSED") else "SETTING"
        self.rows["RULES"] += [f"RULE {link}{sense}", f"IF {premise}", f"THEN LINK {link} {what} IS {action}"]

    def options(self):
        has = self.has
        self.add("TIMES", "DURATION", f"{self.hours}:00")
        if has["odd_times"]:
            self.add("TIMES", "HYDRAULIC TIMESTEP", self.pick(["0:20", "0:45", "1:00"]))
            self.add("TIMES", "PATTERN TIMESTEP", self.pick(["0:30", "1:00", "2:00"]))
            self.add("TIMES", "PATTERN START", self.pick(["0:00", "3:00", "5:30"]))
            self.add("TIMES", "REPORT TIMESTEP", self.pick(["0:50", "1:00", "3:00"]))
            self.add("TIMES", "REPORT START", self.pick(["0:00", "0:00", "2:10"]))
            self.add("TIMES", "RULE TIMESTEP", self.pick(["0:02", "0:06", "0:07"]))
            self.add("TIMES", "START CLOCKTIME", self.pick(["12 AM", "6:30 AM", "7 PM"]))
        self.add("OPTIONS", "UNITS", self.units)
        self.add("OPTIONS", "HEADLOSS", self.headloss)
        self.add("OPTIONS", "SPECIFIC GRAVITY", self.gravity)
        if has["emitters"]:
            exponent = self.pick([0.5, 0.5, 0.8, 1.15])
            self.add("OPTIONS", "EMITTER EXPONENT", exponent)
            for node in self.rng.choice(self.grid, 3, replace=False):
                self.add("EMITTERS", node, self.rng.uniform(0.3, 1.2) * self.q / (45 * self.p) ** exponent)
        if has["pda"]:
            self.add("OPTIONS", "DEMAND MODEL PDA")
            self.add("OPTIONS", "MINIMUM PRESSURE", float(self.pick([0, 5]) * self.p))
            self.add("OPTIONS", "REQUIRED PRESSURE", float(self.pick([20, 42, 46]) * self.p))
            self.add("OPTIONS", "PRESSURE EXPONENT", self.pick([0.5, 0.7]))
