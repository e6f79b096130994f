"""What a column means, and the words for it in English, German, French, Spanish, Portuguese and Italian."""

import functools
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from wdn_pymoo._io.numbers import CURRENCY
from wdn_pymoo._io.units import TIME, Kind, words


@dataclass(frozen=True)
class Column:
    """A column that a reader looks for.

    Patterns are regular expressions for whole words of a header, in lower case and without accents.
    A currency sign is the word ``money``.

    Attributes
    ----------
    meaning : str
        Its name in the code, in the record of what was read and in the option that names its header.
    names : str
        The pattern of its headers.
    kind : Kind, optional
        What it measures. None for text.
    required : bool
        Whether a table without it is refused.
    unless : str
        The pattern of headers that mean something else, though they fit ``names``.
    weak : str
        The pattern of vague headers, which count only where none fits ``names``.
    prefer : str
        The pattern that picks one of several headers. If it does not, the user is asked.
    unit : str, optional
        The unit where neither header nor cell names one. Without it the user is asked.
    blanks : bool
        Whether a cell may be empty. It then gives NaN or an empty text.
    fits : callable, optional
        Whether cells can be of this column. A vague header counts only if they can. Of a required column
        whose header is unknown, they alone may tell.
    constant : bool
        Whether the user may give one value in place of a header.
    """

    meaning: str
    names: str
    kind: Kind | None = None
    required: bool = True
    unless: str = ""
    weak: str = ""
    prefer: str = ""
    unit: str | None = None
    blanks: bool = False
    fits: Callable[[Sequence[str]], bool] | None = None
    constant: bool = False

    def fit(self, header: str) -> int:
        """2 for a header that names this column, 1 for a vague one and 0 for any other."""
        if has(header, self.unless):
            return 0
        return 2 if has(header, self.names) else int(has(header, self.weak))


@functools.lru_cache(maxsize=4096)
def has(header: str, pattern: str) -> bool:
    """Whether some whole words of a header fit a pattern."""
    return bool(pattern and re.search(rf"\b(?:{pattern})\b", words(CURRENCY.sub(" money ", header))))


MINIMUM = r"min|minim\w*|mindest\w*|[ph]min|lowest|lower|low|least"
MAXIMUM = r"max|maxim\w*|massim\w|hoe?chst\w*|[ph]max|highest|upper|high"
PRESSURE_WORDS = r"(?:min|max|req)?press\w*|\w*druck\w*|presion\w*|p ?min|p ?max"
# Words of the languages whose writers put a point between thousands
DECIMAL_COMMA_WORDS = (
    r"\w*preis\w*|\w*kosten|prix|cout|precio|preco|prezzo|cost[oe]|custo|valor|diametr[oe]|\w*durchmesser"
    r"|\w*druck|pression|presion|pressao|pressione|debit|caudal|vazao|portata|\w*durchfluss"
)
FLOW_WORDS = (
    r"\w*flow\w*|demand\w*|discharge|q|\w*durchfluss|\w*menge|\w*bedarf|volumenstrom|debit|caudal|gasto"
    r"|vazao|portata"
)
FLOW_UNIT_WORDS = r"(?:m?l|m3|ft3|gal|lit\w+) (?:per )?[a-z]+|m3[shd]|cm[shd]|lp[smhd]|gpm|cfs|i?mgd|mld|afd"
PRICE_WORDS = (
    r"(?:unit)?(?:cost|price)\w*|\w*preis\w*|\w*kosten|prix|cout|precio|preco|custo|prezzo|tarif\w*|rate"
)

NODE = Column(
    "node",
    r"(?:id)?node[a-z]*|junc[a-z]*|jct|[a-z]*knoten[a-z]*|noeuds?|nœuds?|jonctions?|nodos?|nudos?|nodi"
    r"|juncao|giunzione",
    unless=rf"type|typ|tipo|count|elev\w*|demand|x|y|description|head|cota|{PRESSURE_WORDS}",
    weak=r"id|name|label|nos?|nom|nombre|nome|point|punto|ponto|punkt|location",
    prefer=r"id|^\w+$",
)
ZONE = Column(
    "zone",
    r"\w*zones?|zonas?|district|distrito|distretto|dma|sector|secteur|setor|settore|\w*bezirk|\w*gebiet",
)
TIME_OF_DAY = Column(
    "time",
    r"time|hours?|hr|clock|\w*zeit|stunde|uhr|heures?|horaire|horas?|horario|ora|ore|orario|tiempo|tempo",
    TIME,
    weak="^[th]$",
    unit="h",
)
