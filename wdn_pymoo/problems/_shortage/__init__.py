"""Fair intermittent supply in a shortage, after Solgi and others (2015)."""

from wdn_pymoo.problems._shortage._problem import IntermittentSupply
from wdn_pymoo.problems._shortage._storage import Storage

__all__ = ["IntermittentSupply", "Storage"]
