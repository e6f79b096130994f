import pickle

import pytest

from wdn_pymoo._io.shown_units import Units, against, continued, figure, joined
from wdn_pymoo.errors import InputError

US = Units(us=True)


@pytest.mark.parametrize(
    ("words", "si", "us"),
    [  # 1 m is 3.2808 ft and 1.4216 psi; 1 L/s is 15.850 gpm; 1 m³ is 264.17 gal
        (against(18, 20, "pressure"), "18.00 against 20.00 m", "25.59 against 28.43 psi"),
        ("Tank 1 falls to " + figure(1, "m"), "Tank 1 falls to 1.00 m", "Tank 1 falls to 3.28 ft"),
        (
            joined(", ", [figure(304.8, "mm", "g"), figure(2, "m/s")]),
            "304.8 mm, 2.00 m/s",
            "12 in, 6.56 ft/s",
        ),
        (
            figure(25, "L/s", "") + ", " + figure(1000, "m³", ",.0f"),
            "25 L/s, 1,000 m³",
            "396 gpm, 264,172 gal",
        ),
        (against(1234.5, 3, "h", "g"), "1234.5 against 3 h", "1234.5 against 3 h"),
        (
            "Under 'the 10 m tower': " + figure(2, "m", ""),
            "Under 'the 10 m tower': 2 m",
            "Under 'the 10 m tower': 6.56 ft",
        ),
    ],
)
def test_figures_are_converted_and_text_is_not(words, si, us):
    assert (US.text(words), Units().text(words), words) == (us, si, si)


def test_the_file_chooses_unless_the_user_does():
    chosen = [Units.chosen(*given).us for given in [("auto", "GPM"), ("auto", None), ("US", "LPS")]]
    assert chosen == [True] * 3 and not Units.chosen("auto", "cmh").us and not Units.chosen("si", "MGD").us
    with pytest.raises(InputError, match="no units 'imperial'"):
        Units.chosen("imperial")


def test_a_lighter_fluid_presses_less():
    assert Units(True, 0.5).of("m", "pressure") == ("psi", pytest.approx(0.4333 / 0.3048 / 2))


def test_figures_are_rounded_once():
    gpm, psi, us = 3.785411784 / 60, 0.3048 / 0.4333, Units(us=True)
    words = "It gives " + against(1499.4 * gpm, 1500 * gpm, "L/s", ".1f") + ". The tank is long, at "
    words = pickle.loads(pickle.dumps(continued("Then ", words + figure(100 * psi, "pressure"))))
    assert words == "Then it gives 94.6 against 94.6 L/s. The tank is long, at 70.34 m"
    assert us.text(words) == "Then it gives 1,499 against 1,500 gpm. The tank is long, at 100.00 psi"
