"""Figures and the HTML report. Each ``plot_`` function returns a plotly figure."""

from wdn_pymoo.plots._bargaining import plot_sweep, plot_utilities
from wdn_pymoo.plots._convergence import plot_convergence
from wdn_pymoo.plots._delivery import plot_delivery, plot_mean_pressure, plot_pressure_envelope
from wdn_pymoo.plots._export import save_figure
from wdn_pymoo.plots._front import plot_front
from wdn_pymoo.plots._layers import can_write_layers, check_crs, write_layers
from wdn_pymoo.plots._network import plot_network
from wdn_pymoo.plots._report import write_report
from wdn_pymoo.plots._style import INK, RED, axis, figure, layout, series
from wdn_pymoo.plots._supply import plot_supply
from wdn_pymoo.plots._time import plot_pressure, plot_pumps, plot_tanks
from wdn_pymoo.plots._tree import plot_tree
from wdn_pymoo.plots._workbook import write_workbook

__all__ = [
    "plot_convergence",
    "plot_delivery",
    "plot_front",
    "plot_mean_pressure",
    "plot_network",
    "plot_pressure",
    "plot_pressure_envelope",
    "plot_pumps",
    "plot_supply",
    "plot_sweep",
    "plot_tanks",
    "plot_tree",
    "plot_utilities",
    "save_figure",
    "write_layers",
    "write_report",
    "write_workbook",
]
