"""The one door for kernels elsewhere that share this package's memory layout."""

from wdn_pymoo.hydraulics import _k_layout as layout
from wdn_pymoo.hydraulics import _k_period_layout as period_layout
from wdn_pymoo.hydraulics._k_devices import reset_devices
from wdn_pymoo.hydraulics._k_lanes import (
    LANES,
    aligned,
    column,
    exp2,
    floor,
    get,
    item,
    larger,
    log2,
    look_up,
    put,
    size,
    smaller,
    some,
    splat,
    sqrt,
    where,
)
from wdn_pymoo.hydraulics._k_laws import COLD
from wdn_pymoo.hydraulics._k_layout import DIAMETER, SOLVED, Physics, Work
from wdn_pymoo.hydraulics._k_period import begin, pass_time, solve_step, write_outcome
from wdn_pymoo.hydraulics._k_period_layout import Ledger, Operation, Patience
from wdn_pymoo.hydraulics._k_solve import balance, fill_tree, is_open, mark_fed
from wdn_pymoo.hydraulics._k_steady import solve_batch, solve_block
