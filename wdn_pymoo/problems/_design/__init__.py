"""Any decisions, under any named scenarios."""

from wdn_pymoo.problems._design._problem import NetworkDesign
from wdn_pymoo.problems._design._views import judged_view, with_works
