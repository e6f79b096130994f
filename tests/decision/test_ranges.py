"""Fixed ranges, sweeps of them and of a user's own method, and tables past the limits."""

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from wdn_pymoo.cli import app
from wdn_pymoo.decision import nash, sweep, weighted_sum, young
from wdn_pymoo.decision._methods import METHODS, choose
from wdn_pymoo.errors import InfeasibleError, InputError

PAPER = pd.DataFrame({"cost": [416, 537, 695, 972, 1890], "pressure_benefit": [3.68, 5.64, 6.59, 6.99, 7.26]})
LONGER = pd.concat([PAPER, pd.DataFrame({"cost": [3500], "pressure_benefit": [7.3]})])
FIXED = {"cost": (416, 1890), "pressure_benefit": (7.26, 3.68)}


def test_an_extreme_design_moves_the_choice_unless_the_ranges_are_fixed():
    assert [young(table).objectives["cost"] for table in (PAPER, LONGER)] == [695, 972]
    for name in METHODS:
        own = {"budget": 1000} if name == "within-budget" else {}
        before, after = choose(PAPER, name, own), choose(LONGER, name, own | {"ranges": FIXED})
        assert (after.row, after.gains) == (before.row, before.gains)
    assert "cost from 416 to 1,890" in after.reason


def test_gains_by_hand():
    choice = weighted_sum(PAPER, ranges={"cost": (500, 1000), "pressure_benefit": (0, 5)})
    assert (choice.row, choice.gains) == (1, {"cost": pytest.approx(463 / 500), "pressure_benefit": 1})
    assert young(PAPER, ranges=[(0, 416), (3.68, 9)]).shares == {"cost": 0.5, "pressure_benefit": 0.5}
    with pytest.raises(InfeasibleError, match="Relax the ranges"):
        young(PAPER, ranges={"cost": (0, 400)})


def test_a_sweep_of_ranges():
    table = sweep(PAPER, vary="ranges").set_index(["range:cost", "range:pressure_benefit"])["cost"]
    assert len(table) == 11
    assert (table["416 to 1,890", "3.68 to 7.26"], table["416 to 4,838", "3.68 to 7.26"]) == (695, 972)


def test_a_sweep_calls_the_function_that_it_is_given():
    def young(front, utilities):
        assert front is PAPER
        return weighted_sum(front, [1, 0])

    assert sweep(PAPER, young)["row"].tolist() == [0] * 9
    table = sweep(PAPER, lambda front, care: weighted_sum(front, [1 - care, care]), [0, 1], vary="care")
    assert table[["setting:care", "row"]].to_numpy().tolist() == [[0, 0], [1, 4]]


def wide(count):
    return pd.DataFrame(np.eye(count), columns=[f"f{k + 1}" for k in range(count)])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: young(PAPER.assign(cost=[-1e308, 1, 2, 3, 1e308])), "'cost' is -1e.308 in data row 1"),
        (lambda: nash(wide(300)), "300 objectives, and the limit is 255"),
        (lambda: sweep(wide(40), nash), "limit is 2,000"),
        (lambda: nash(PAPER, [10**400, 1]), "Give a number"),
        (lambda: young(PAPER, ranges={"cost": (5, 5)}), "two different ends"),
        (lambda: young(PAPER, ranges={"cost": 5}), "two different ends"),
        (lambda: young(PAPER, ranges={"cost": (-1e308, 1e308)}), "two different ends"),
        (lambda: sweep(PAPER, vary="range"), "Did you mean 'ranges'"),
        (lambda: sweep(PAPER, lambda front, weights: 3), "Return a Choice"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_the_most_objectives_are_served():
    assert nash(wide(255)).row == 0


def test_the_command_shows_how_the_choice_moves(tmp_path):
    LONGER.to_csv(path := tmp_path / "front.csv", index=False)
    text = CliRunner().invoke(app, ["decide", str(path), "--range", "cost=416:1890"]).output
    assert "Row 2 best balances" in text and "times as long, the chosen cost runs from 537 to 972" in text
