"""Repairs of options and times, which EPANET reads more loosely than WNTR does."""

import re
from collections.abc import Iterable

from wdn_pymoo.errors import did_you_mean
from wdn_pymoo.network._document import US_FLOWS, Document, Line, is_number, spelt_out

# The capitals are what EPANET looks for.
_OPTIONS = (
    *("UNITs", "PRESsure", "HEADLoss", "HYDRaulics", "QUALity", "MAP", "VERIfy", "UNBAlanced", "PATTern"),
    *("DEMAnd", "SEGMents", "SPECific", "EMITter", "MINImum", "REQuired", "TOLERance", "DIFFusivity"),
    *("DAMPLIMIT", "FLOWCHANGE", "HEADERROR", "VISCosity", "TRIALs", "ACCUracy", "HTOL", "QTOL", "RQTOL"),
    *("CHECKFREQ", "MAXCHECK", "BACKflow"),
)
_SECOND_WORDS = {
    "DEMAND": "MULTIPLIER",
    "SPECIFIC": "GRAVITY",
    "EMITTER": "EXPONENT",
    "MINIMUM": "PRESSURE",
    "REQUIRED": "PRESSURE",
}
_CHOICES = {
    "UNITS": (*US_FLOWS, "LPS", "LPM", "MLD", "CMH", "CMD", "CMS", "SI"),
    "HEADLOSS": ("H-W", "D-W", "C-M"),
    "PRESSURE": ("PSI", "KPA", "METERS", "BAR", "FEET", "EXPonent"),
    "UNBALANCED": ("STOP", "CONTinue"),
    "HYDRAULICS": ("USE", "SAVE"),
}
_TIMES = ("DURAtion", "HYDRaulic", "QUALity", "RULE", "PATTern", "REPOrt", "STARt", "STATistic", "MINImum")
_HOURS = {"SEC": 1 / 3600, "MIN": 1 / 60, "HOU": 1.0, "DAY": 24.0}


def spell(document: Document, line: Line, at: int, words: Iterable[str]) -> str | None:
    """Write a token out as the keyword that EPANET takes it for, and return that keyword."""
    word = spelt_out(line.word(at), words)
    if word is not None and word != line.word(at):
        line.put(at, word)
        document.note("Spelt out keywords as EPANET reads them", line)
    return word


def mend_options(document: Document) -> None:
    """Give every option its full name and a usable value."""
    for line in document.rows("OPTIONS"):
        key = spell(document, line, 0, _OPTIONS)
        if key in ("VERIFY", "SEGMENTS") or (key and len(line.tokens) == 1):
            document.drop(line, "options that are obsolete or have no value")
        elif key is None:
            known = did_you_mean(line.tokens[0], [word.capitalize() for word in _OPTIONS])
            document.refuse(line, f"EPANET has no option '{line.tokens[0][:40]}'.{known}")
        elif key in _CHOICES:
            _choice(document, line, key)
        elif key in _SECOND_WORDS:
            _two_words(document, line, key)
        elif key not in ("QUALITY", "MAP", "PATTERN", "BACKFLOW") and not is_number(line.tokens[1]):
            document.refuse(line, "this option needs a number, with a decimal point.")
    if document.option("UNITS") is None:
        document.prepend("OPTIONS", " Units  GPM")
        document.note(
            "Added 'Units GPM', which EPANET assumes without a Units line: feet, inches and gallons"
        )


def _choice(document: Document, line: Line, key: str) -> None:
    value = spell(document, line, 1, _CHOICES[key])
    if value is None:
        known = did_you_mean(line.tokens[1], [word.upper() for word in _CHOICES[key]])
        document.refuse(line, f"'{line.tokens[1][:40]}' is not a choice for {key.capitalize()}.{known}")
    elif value == "SI":
        line.put(1, "LPS")
        document.note("Wrote the units SI as LPS, which is how EPANET reads them", line)
    elif value == "USE":
        document.drop(line, "HYDRAULICS USE, since saved results do not hold for a new design")
    elif value == "EXPONENT" and not is_number(line.word(2)):
        document.refuse(line, "this option needs a number, with a decimal point.")


def _two_words(document: Document, line: Line, key: str) -> None:
    if len(line.tokens) == 2:
        document.drop(line, "options that EPANET ignores, since a word or the value is missing")
    elif key == "DEMAND" and line.word(1).startswith("MODEL"):
        spell(document, line, 1, ["MODEL"])
        spell(document, line, 2, ["DDA", "PDA"])
    elif not line.word(1).startswith("BACK"):
        if not is_number(line.tokens[2]):
            document.refuse(line, "this option needs a number, with a decimal point.")
        if line.word(1) != _SECOND_WORDS[key]:
            line.put(1, _SECOND_WORDS[key])
            document.note("Spelt out keywords as EPANET reads them", line)


def mend_times(document: Document) -> None:
    """Write as hours, minutes and seconds the times that WNTR would misread, such as ``2 days``."""
    for line in document.rows("TIMES"):
        key = spell(document, line, 0, _TIMES)
        if key is None:
            known = did_you_mean(line.tokens[0], [word.capitalize() for word in _TIMES])
            document.refuse(line, f"EPANET has no such time setting.{known}")
        elif key == "MINIMUM":
            document.drop(line, "options that are obsolete or have no value")
        elif key == "START" and line.word(1) == "DATE":
            document.drop(line, "a start date, which EPANET would misread as the clock time")
        elif key == "STATISTIC":
            spell(document, line, 1, ("NOne", "AVERAGEd", "MINImum", "MAXImum", "RANGE"))
        elif key == "DURATION":
            _time(document, line, 1, clock=False)
        else:
            second = "CLOCKTIME" if key == "START" else "TIMESTEP"
            if key in ("PATTERN", "REPORT"):
                if spell(document, line, 1, ("TIMEstep", "STARt")) is None:
                    document.refuse(line, f"{key.capitalize()} must be followed by Timestep or Start.")
            elif line.word(1) != second and len(line.tokens) > 1:
                line.put(1, second if line.word(1)[:1].isalpha() else f"{second} {line.tokens[1]}")
                document.note("Spelt out keywords as EPANET reads them", line)
            if line.word(2) in ("STEP", "TIME"):  # "Hydraulic Time Step"
                line.put(2, " ".join(line.tokens[3:]), to_end=True)
            _time(document, line, 2, clock=key == "START")
    for line in document.rows("CONTROLS"):
        if kind := spell(document, line, 4, ("TIME", "CLOCKTIME")):
            _time(document, line, 5, clock=kind == "CLOCKTIME")
    for line in document.rows("RULES"):
        if line.word(1) == "SYSTEM" and line.word(2) in ("TIME", "CLOCKTIME"):
            _time(document, line, 4, clock=line.word(2) == "CLOCKTIME")


def read_time(document: Document, line: Line, at: int) -> int:
    """The seconds in the time with which a line ends, such as ``1.5``, ``90 MIN`` or ``1:30 PM``."""
    value, unit = line.word(at), line.word(at + 1)
    parts = value.split(":")
    readable = len(parts) <= 3 and all(is_number(part) and 0 <= float(part) < 1e9 for part in parts)
    hours = sum(float(part) / 60**n for n, part in enumerate(parts)) if readable else 0.0
    if unit in ("AM", "PM") and hours < 13:
        hours = hours % 12 + 12 * (unit == "PM")
    elif unit[:3] in _HOURS and len(parts) == 1:
        hours *= _HOURS[unit[:3]]
    elif unit:
        readable = False
    if not readable or len(line.tokens) > at + 2:
        document.refuse(line, "the time cannot be read. Write it like 1.5, 1:30, 90 MIN or 1:30 PM.")
    seconds = round(hours * 3600)
    if seconds >= 2**31:
        document.refuse(line, "the time is beyond EPANET's limit of 68 years.")
    return seconds


def hours_minutes_seconds(seconds: int) -> str:
    """A time as h:mm:ss."""
    hours, rest = divmod(round(seconds), 3600)
    return f"{hours}:{rest // 60:02}:{rest % 60:02}"


def clock_time(seconds: int) -> str:
    """A time of day as h:mm:ss AM or PM, the one form that EPANET and WNTR read alike."""
    hour, rest = divmod(round(seconds) % 86400, 3600)
    return f"{hour % 12 or 12}:{rest // 60:02}:{rest % 60:02} {'AM' if hour < 12 else 'PM'}"


def _time(document: Document, line: Line, at: int, clock: bool) -> None:
    seconds, value, unit = read_time(document, line, at), line.word(at), line.word(at + 1)
    whole = re.fullmatch(r"[0-9]+(:[0-9]+){0,2}", value) is not None
    if clock:
        if whole and (unit in ("AM", "PM") or not (unit or value.startswith("12"))):
            return
        text = clock_time(seconds)
    elif unit[:3] in ("", "HOU") and (whole or (":" not in value and int(float(value) * 3600) == seconds)):
        return
    else:
        text = hours_minutes_seconds(seconds)
    line.put(at, text, to_end=True)
    document.note("Wrote times as hours:minutes:seconds", line)
