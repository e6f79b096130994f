"""Networks and price lists, read as engineers save them."""

from wdn_pymoo.network._catalog import Catalog, Option, load_catalog
from wdn_pymoo.network._edit import NewPipe as NewPipe
from wdn_pymoo.network._edit import PipeChange as PipeChange
from wdn_pymoo.network._network import Network, load_network
from wdn_pymoo.network._values import load_node_values as load_node_values
from wdn_pymoo.network._values import load_pattern as load_pattern

__all__ = ["Catalog", "Network", "Option", "load_catalog", "load_network"]
