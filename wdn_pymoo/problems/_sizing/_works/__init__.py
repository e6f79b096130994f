"""Mending a town: the search for the fewest works, and what each is for."""

from wdn_pymoo.modelling import WORKS
from wdn_pymoo.problems._sizing._works._account import FIRE_FLOW, Account
from wdn_pymoo.problems._sizing._works._menu import Menu
from wdn_pymoo.problems._sizing._works._purposes import Purposes
from wdn_pymoo.problems._sizing._works._search import Works
from wdn_pymoo.problems._sizing._works._service import ServiceMargins
from wdn_pymoo.problems._sizing._works._unserved import sort_out

__all__ = ["FIRE_FLOW", "WORKS", "Account", "Menu", "Purposes", "ServiceMargins", "Works", "sort_out"]
