"""Compare algorithms at an equal budget, and share work between processes or machines."""

from wdn_pymoo.compare._compare import compare
from wdn_pymoo.compare._comparison import Comparison
from wdn_pymoo.compare._reuse import RunsMadeAgain
from wdn_pymoo.compare._spread import spread

__all__ = ["Comparison", "compare", "spread"]
