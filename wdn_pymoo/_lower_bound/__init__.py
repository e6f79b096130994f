"""A proven lower bound on the cost of sizing pipes for steady states."""

from wdn_pymoo._lower_bound._search import LowerBound, lower_bound
from wdn_pymoo._lower_bound._sizing import PipeChoices, SteadySizing
