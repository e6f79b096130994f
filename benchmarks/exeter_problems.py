"""The Exeter problems, with designs in the option indices that the benchmark's scorer reads."""

import json
from pathlib import Path
from typing import Any

from wdn_pymoo.cases import EXETER as NAMES
from wdn_pymoo.cases import get_problem

__all__ = ["NAMES", "Exeter"]


class Exeter:
    """One problem of a folder. The order of each pipe's options is that of its ``problem.json``."""

    def __init__(self, folder: Path, name: str, **settings: Any) -> None:
        self.problem = get_problem(name, folder, **settings)
        spec = json.loads((folder / name / "problem.json").read_text())
        columns = self.problem.design_table(self.problem.xl)
        self.pipes = [name.removeprefix("pipe:") for name in columns if name.startswith("pipe:")]
        options = {pipe: group["options"] for group in spec["groups"] for pipe in group["pipes"]}
        # For each variable, the benchmark's index of each of our options, which rise with the diameter.
        self.indices = [
            sorted(range(len(options[pipe])), key=lambda i, pipe=pipe: options[pipe][i]["diameter"])
            for pipe in self.pipes
        ]

    def ours(self, design: dict[str, Any]) -> list[int]:
        """The variables of a design that is given as the benchmark's option index for each pipe."""
        return [order.index(int(design[pipe])) for pipe, order in zip(self.pipes, self.indices, strict=True)]

    def theirs(self, x: Any) -> list[int]:
        """The benchmark's option indices, in the order of ``pipes``."""
        return [order[option] for option, order in zip(x, self.indices, strict=True)]
