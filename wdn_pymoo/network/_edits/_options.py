"""Edits of options, times and the prices of energy."""

from dataclasses import dataclass

from wdn_pymoo.errors import InputError, did_you_mean
from wdn_pymoo.network._document import Line, is_number
from wdn_pymoo.network._edits._draft import Draft, Edit
from wdn_pymoo.network._settings import clock_time, hours_minutes_seconds, read_time

_DAY = 86400
_PRESSURES = ("Minimum Pressure", "Required Pressure")
# Not those that would change the meaning of the file's other numbers, such as its units.
_OPTIONS = (
    *("Trials", "Accuracy", "Unbalanced", "Quality", "Emitter Exponent"),
    *("Demand Multiplier", "Demand Model", "Pressure Exponent", *_PRESSURES),
)
_TIMES = (
    *("Duration", "Start ClockTime", "Pattern Start", "Report Start"),
    *(f"{kind} Timestep" for kind in ("Hydraulic", "Quality", "Pattern", "Report", "Rule")),
)


def _known(keyword: str, known: tuple[str, ...]) -> None:
    if keyword not in known:
        raise InputError(f"{keyword!r} cannot be set.{did_you_mean(keyword, known)}")


def _time_lines(draft: Draft, keyword: str) -> list[Line]:
    words = keyword.upper().split()
    return [line for line in draft.rows("TIMES") if [line.word(at) for at in range(len(words))] == words]


def _time(draft: Draft, keyword: str) -> int:
    lines = _time_lines(draft, keyword)
    return read_time(draft, lines[-1], len(keyword.split())) if lines else 0


@dataclass(frozen=True)
class SetOption(Edit):
    """Set an option, such as ``"Trials"`` or ``"Demand Model"``. A pressure is in m."""

    keyword: str
    value: float | str

    def apply(self, draft: Draft) -> None:
        _known(self.keyword, _OPTIONS)
        if isinstance(self.value, str):
            words = self.value.split()
            if not all(word.isalnum() or is_number(word) for word in words):
                raise InputError(f"{self.value!r} is no value for the option {self.keyword}.")
        else:
            unit = draft.units.pressure if self.keyword in _PRESSURES else 1
            words = [draft.number(self.value, unit, self.keyword)]
        for line, _ in draft.option_lines(self.keyword):
            line.disable()
        draft.add("OPTIONS", *self.keyword.split(), *words)


@dataclass(frozen=True)
class SetTime(Edit):
    """Set a time, such as ``"Duration"``, ``"Pattern Timestep"`` or ``"Start ClockTime"``, in s."""

    keyword: str
    seconds: int

    def apply(self, draft: Draft) -> None:
        _known(self.keyword, _TIMES)
        for line in _time_lines(draft, self.keyword):
            line.disable()
        written = clock_time if self.keyword == "Start ClockTime" else hours_minutes_seconds
        draft.add("TIMES", *self.keyword.split(), written(self.seconds))


@dataclass(frozen=True)
class RemoveStatistic(Edit):
    """Have EPANET report each step, and not an average or an extreme of them."""

    def apply(self, draft: Draft) -> None:
        for line in _time_lines(draft, "Statistic"):
            line.disable()


@dataclass(frozen=True)
class StartLater(Edit):
    """Move time zero so many seconds into the period: the clock, the patterns and the timers.

    Each link starts as the last time control before then left it. Tanks keep their first levels.
    """

    seconds: int

    def apply(self, draft: Draft) -> None:
        if not self.seconds:
            return
        for line in draft.rows("RULES") if _time(draft, "Duration") else ():
            if line.word(1) == "SYSTEM" and line.word(2) == "TIME":
                draft.refuse(
                    line, "this rule counts from the file's start. Use CLOCKTIME, or keep that start."
                )
        self._shift_controls(draft)
        for keyword in ("Start ClockTime", "Pattern Start"):
            SetTime(keyword, _time(draft, keyword) + self.seconds).apply(draft)

    def _shift_controls(self, draft: Draft) -> None:
        offset = self.seconds
        clock = _time(draft, "Start ClockTime")
        patterned = draft.speed_patterns()
        past = []
        for line in draft.rows("CONTROLS"):
            if line.word(3) == "IF":
                continue
            when = read_time(draft, line, 5)
            if line.word(4) == "CLOCKTIME":
                when = offset - (offset + clock - when) % _DAY
            elif when > offset:
                line.put(5, hours_minutes_seconds(when - offset), to_end=True)
                continue
            if when == offset or line.tokens[1] not in patterned:  # a pattern has set the speed since
                past.append((when, line.tokens[1:3]))
            if line.word(4) == "TIME":
                line.disable()
        last = dict(action for when, action in sorted(past, key=lambda pair: pair[0]) if when >= 0)
        for link, action in last.items():
            draft.prepend("CONTROLS", f" LINK {link} {action} AT TIME 0")


@dataclass(frozen=True)
class SetPrice(Edit):
    """Price a kWh at ``price`` times a pattern: for one pump, or for all in place of their own prices."""

    price: float
    pattern: str
    pump: str | None = None

    def apply(self, draft: Draft) -> None:
        draft.find("pattern", self.pattern)
        for line in draft.rows("ENERGY"):
            meant = self.pump is None or (line.word(0) == "PUMP" and line.tokens[1] == self.pump)
            if meant and line.word(-2).startswith(("PRIC", "PATT")):
                line.disable()
        owner = ["Global"] if self.pump is None else ["Pump", draft.find("pump", self.pump).tokens[0]]
        draft.add("ENERGY", *owner, "Price", draft.number(self.price, 1, "the price of energy"))
        draft.add("ENERGY", *owner, "Pattern", self.pattern)


@dataclass(frozen=True)
class SetDemandCharge(Edit):
    """Set the charge for each kW of the pumps' peak power."""

    charge: float

    def apply(self, draft: Draft) -> None:
        for line in draft.rows("ENERGY"):
            if line.word(0).startswith("DEMA"):
                line.disable()
        draft.add("ENERGY", "Demand", "Charge", draft.number(self.charge, 1, "the demand charge"))
