import pickle

import pytest

from wdn_pymoo._io.shown_units import Units, against, continued, figure
from wdn_pymoo.errors import InputError

US = Units(us=True)


@pytest.mark.parametrize(
    ("si", "us"),
    [  # 1 m is 3.2808 ft and 1.4216 psi; 1 L/s is 15.850 gpm; 1 m³ is 264.17 gal
        (
            "Pressure is low at junction 10: by 2 m, with 18.00 against 20.00 m at junction 10.",
            "Pressure is low at junction 10: by 2.84 psi, with 25.59 against 28.43 psi at junction 10.",
        ),
        ("Tank 1 falls from 3.00 to 1.00 m.", "Tank 1 falls from 9.84 to 3.28 ft."),
        ("It takes pipe 7 to 304.8 mm (2.00 m/s).", "It takes pipe 7 to 12 in (6.56 ft/s)."),
        ("5 of 25 L/s are missing, and 1,000.0 m³.", "79.3 of 396 gpm are missing, and 264,172 gal."),
        ("The pressure needs 100 m of pipe.", "The pressure needs 328 ft of pipe."),
        (
            "Tanks start at 2 m. Hydrants must keep 14 m.",
            "Tanks start at 6.56 ft. Hydrants must keep 19.9 psi.",
        ),
        ("Junction J-5 may have 3 more, in 5 min.", "Junction J-5 may have 3 more, in 5 min."),
    ],
)
def test_sentences(si, us):
    assert (US.text(si), Units().text(si)) == (us, si)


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
    assert us.text("A pressure of 70.34 m and 94.6 L/s") == "A pressure of 100.00 psi and 1,500 gpm"
