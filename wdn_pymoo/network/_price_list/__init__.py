"""Reading a supplier's price list."""

from wdn_pymoo.network._price_list._load import CatalogSource, load_catalog
from wdn_pymoo.network._price_list._tanks import TankPrices, TankPricesLike, load_tank_prices
from wdn_pymoo.network._price_list._valves import ValvePrices, ValvePricesLike, load_valve_prices
