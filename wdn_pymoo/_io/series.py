"""Tables with a row for each step of time, whose times need not be given."""

import re
from dataclasses import replace

import numpy as np

from wdn_pymoo._io.columns import TIME_OF_DAY, has
from wdn_pymoo._io.options import ask
from wdn_pymoo._io.quantities import parse_clock
from wdn_pymoo._io.reader import Sheet
from wdn_pymoo._io.units import TIME, bracketed
from wdn_pymoo.errors import InputError

STEP = replace(
    TIME_OF_DAY,
    names=rf"{TIME_OF_DAY.names}|time\w+|period\w*|step|interval\w*|index|from|to|start|end|von|bis|^[th]|^no?$",
    required=False,
    prefer="time|from|start|von",
)
_HOUR = 3600
_DAY = 86400
_DATE_OR_END = r"^\d{1,4}[-/.]\d\d?[-/.]\d{1,4}[ T]|(?<=[\dmM])\s*(?:[-–]|to)\s*\d.*"


def hourly(sheet: Sheet, values: np.ndarray) -> np.ndarray:
    """The rows' values for each hour from midnight. Without times, each row is an hour."""
    if "time" not in sheet or len(values) == 1:
        return values
    header, cells = sheet.header("time"), sheet.cells("time")
    as_hours = f"To take each row as an hour from midnight, give {ask('column', 'time=none')}."
    try:
        times = np.array([parse_clock(re.sub(_DATE_OR_END, "", cell)) for cell in cells])
    except InputError:
        if not any(":" in cell for cell in cells):  # labels, then
            return values
        raise InputError(f"{sheet.name}: '{header}' holds other things than times. {as_hours}") from None
    sheet.texts("time")
    unit = TIME.factor(sheet.match("time").unit or next(iter(bracketed(header)), ""))
    if all(re.fullmatch(r"[\d.,]+", cell) for cell in cells):
        times = times * (unit or _HOUR) / _HOUR
        if not unit and len(times) in (48, 96) and np.ptp(times) > _DAY and not TIME_OF_DAY.fit(header):
            raise InputError(f"{sheet.name}: how long is each '{header}'? Give clock times. {as_hours}")
    if (np.diff(times) < 0).sum() > 1 and len(set(times)) == len(times):
        sheet.note("The rows are put in the order of their times.")
        values, times = values[np.argsort(times)], np.sort(times)
    steps = set(np.round(np.diff(times) % _DAY).tolist())
    step = int(steps.pop())
    if steps or not step or (step % _HOUR and _HOUR % step):
        raise InputError(
            f"{sheet.name}: the times in '{header}' are not evenly spaced. Look for a missing row."
        )
    if times[-1] - times[0] == _DAY and times[0] == 0 and values[0] == values[-1]:  # from 0:00 to 24:00
        values = values[:-1]
    counted = times[0] == step and (times[-1] == len(times) * step or has(header, r"end\w*|to|bis"))
    start = 0 if counted else round(times[0] % _DAY)  # as in the hours 1 to 24, each time ends its step
    part = int(np.gcd.reduce([step, start, _HOUR]))
    if (start or part < _HOUR) and len(values) * step % _DAY:
        raise InputError(f"{sheet.name}: the times in '{header}' do not cover whole days. Add the others.")
    parts = np.roll(np.repeat(values, step // part), start // part).reshape(-1, _HOUR // part)
    if np.ptp(parts, axis=1).any():
        raise InputError(
            f"{sheet.name}: the values change within an hour, but are used by the hour. "
            "Give one for each full hour, such as their mean."
        )
    return parts[:, 0]
