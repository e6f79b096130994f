"""The Exeter cost-resilience problems (Wang et al. 2015), stated through the public interface."""

import json
from pathlib import Path
from typing import Any

from wdn_pymoo.network import Catalog, Option, load_network
from wdn_pymoo.problems import Cleaning, Loading, Parallel, PipeSizing, Resilience, Size

NAMES = ["TRN", "TLN", "BAK", "NYT", "BLA", "HAN", "GOY", "FOS", "PES", "MOD", "BIN", "EXN"]
_METRES = {"m": 1.0, "mm": 1e-3, "in": 0.0254, "ft": 0.3048}
# The benchmark counts a pump's electrical power as EPANET reports it: 75% efficient, with EPANET's
# rounded constants for the weight of water.
_PUMP_EFFICIENCY = 0.75 * 9.81 / (0.7457 / 8.814 / 0.3048 / 0.028317)


class Exeter:
    """One problem of a folder. Its ``pipes`` and their option order are those of ``problem.json``."""

    def __init__(self, folder: Path, name: str, **settings: Any) -> None:
        self.spec = spec = json.loads((folder / name / "problem.json").read_text())
        self.unit = {quantity: _METRES[unit] for quantity, unit in spec["units"].items()}
        network = load_network(folder / name / "network.inp")
        self.darcy = network.option("HEADLOSS") == "D-W"
        free = {*spec.get("unconstrained_junctions", []), *spec.get("inflow_junctions", [])}
        loadings = [
            Loading(
                hour=0,
                demand={node: litres / 1000 for node, litres in loading.get("demand", {}).items()},
                min_pressure=self._pressure(loading["min_pressure"]),
            )
            for loading in spec["loadings"]
        ]
        stated = {
            "objectives": ["cost", Resilience(_PUMP_EFFICIENCY)],
            "decisions": [self._decision(group) for group in spec["groups"]],
            "loadings": loadings,
            "max_pressure": self._pressure(spec.get("max_pressure")),
            "max_velocity": spec.get("max_velocity"),
            "pressure_at": [row[0] for row in network.rows("JUNCTIONS") if row[0] not in free],
            "fixed_cost": spec["fixed_cost"],
        }
        self.problem = PipeSizing(network, **stated | settings)
        columns = self.problem.design_table(self.problem.xl)
        self.pipes = [name.removeprefix("pipe:") for name in columns if name.startswith("pipe:")]
        options = {pipe: group["options"] for group in spec["groups"] for pipe in group["pipes"]}
        # For each variable, the benchmark's index of each of our options, which rise with the diameter.
        self.indices = [
            sorted(range(len(options[pipe])), key=lambda i, pipe=pipe: options[pipe][i]["diameter"])
            for pipe in self.pipes
        ]

    def _pressure(self, limit: Any) -> Any:
        if isinstance(limit, dict):
            return {node: value * self.unit["pressure"] for node, value in limit.items()}
        return None if limit is None else limit * self.unit["pressure"]

    def _decision(self, group: dict[str, Any]) -> Size | Parallel:
        length = self.unit["length"]
        catalog = Catalog(
            [
                Option(
                    option["diameter"] * self.unit["diameter"],
                    option["unit_cost"] / length,
                    option["roughness"] * (1e-3 if self.darcy else 1) if "roughness" in option else None,
                )
                for option in group["options"]
                if "clean" not in option
            ]
        )
        for option in group["options"]:
            if "clean" in option:
                old, cleaning = (
                    option["clean"]["pipe"],
                    Cleaning(option["unit_cost"] / length, option["clean"]["roughness"]),
                )
                return Parallel([old], catalog, cleaning=cleaning, twins={old: group["pipes"][0]})
        return Size(group["pipes"], catalog)

    def ours(self, design: dict[str, Any]) -> list[int]:
        """The variables of a design that is given as the benchmark's option index for each pipe."""
        return [order.index(int(design[pipe])) for pipe, order in zip(self.pipes, self.indices, strict=True)]

    def theirs(self, x: Any) -> list[int]:
        """The benchmark's option indices, in the order of ``pipes``."""
        return [order[option] for option, order in zip(x, self.indices, strict=True)]
