"""Designs and moves that follow from the hydraulics, for models that size pipes."""

from wdn_pymoo.heuristics._exchange import Exchange
from wdn_pymoo.heuristics._guide import Guide
from wdn_pymoo.heuristics._linear import Linearised, Solved
from wdn_pymoo.heuristics._local import LocalSearch
from wdn_pymoo.heuristics._margins import Margins
from wdn_pymoo.heuristics._measured import Measured, best_designs
from wdn_pymoo.heuristics._moves import Effects, Moves
from wdn_pymoo.heuristics._pipe_moves import PipeMoves
from wdn_pymoo.heuristics._size_scale import SizeScale, Slots
from wdn_pymoo.heuristics._sized_network import Reward, SizedNetwork
from wdn_pymoo.heuristics._uniformity import Uniformity
