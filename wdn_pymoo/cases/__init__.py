"""Published case studies, as problems that are ready to run."""

from wdn_pymoo.cases._shortage import tehran_like_shortage, two_loop_shortage
from wdn_pymoo.cases._sizing import hanoi, two_loop
from wdn_pymoo.cases._staged import staged_expansion

__all__ = ["hanoi", "staged_expansion", "tehran_like_shortage", "two_loop", "two_loop_shortage"]
