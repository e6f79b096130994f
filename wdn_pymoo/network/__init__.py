"""Networks and price lists, read as engineers save them."""

from wdn_pymoo._io.options import table_options
from wdn_pymoo.network._catalog import Catalog, Option
from wdn_pymoo.network._document import free_id
from wdn_pymoo.network._edits import (
    AddCheckValve,
    AddDemand,
    AddTank,
    CopyOperation,
    Edit,
    NewControl,
    NewJunction,
    NewPipe,
    NewPump,
    NewReservoir,
    NewValve,
    ReleaseLinks,
    RemoveControls,
    RemoveElements,
    RemoveOperation,
    RemoveStatistic,
    ScaleDemands,
    SetControlLevel,
    SetDemand,
    SetDemandCharge,
    SetEmitter,
    SetEnds,
    SetOption,
    SetPattern,
    SetPipe,
    SetPrice,
    SetPumpCurve,
    SetSpeedPattern,
    SetStatus,
    SetTank,
    SetTime,
    StartLater,
    SwapDemandPatterns,
    TankToReservoir,
    without_links,
)
from wdn_pymoo.network._libraries import library
from wdn_pymoo.network._network import Network, NetworkLike, load_network
from wdn_pymoo.network._patterns import load_pattern
from wdn_pymoo.network._pressure_limits import NodeValues, load_pressure_limits
from wdn_pymoo.network._price_list import (
    CatalogSource,
    TankPrices,
    TankPricesLike,
    ValvePrices,
    ValvePricesLike,
    load_catalog,
    load_tank_prices,
    load_valve_prices,
)
from wdn_pymoo.network._toolkit import EpanetError, Project

__all__ = ["Catalog", "Network", "Option", "load_catalog", "load_network", "table_options"]
