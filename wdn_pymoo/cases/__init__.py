"""Published case studies, as problems that are ready to run."""

from wdn_pymoo.cases._sizing import hanoi, two_loop

__all__ = ["hanoi", "two_loop"]
