"""What may be decided about pipes."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Real
from typing import TypeAlias

from wdn_pymoo._core.keywords import check_flag, check_number, checked_keywords
from wdn_pymoo._io.quantities import Quantity
from wdn_pymoo._io.tables import TableSource
from wdn_pymoo.errors import InputError
from wdn_pymoo.network import Catalog, Option, load_catalog

CatalogLike: TypeAlias = TableSource | Catalog | Mapping[float, float] | Iterable[Option]


@checked_keywords
@dataclass(frozen=True)
class Cleaning:
    """Cleaning or lining an old pipe: its cost and carbon for each metre, and its roughness afterwards.

    The cost may be a price list, by the old pipe's diameter. A size between two is priced as the larger.
    """

    cost: float | CatalogLike
    roughness: float
    carbon: float = 0.0

    def __post_init__(self) -> None:
        if isinstance(self.cost, Real | None):
            check_number("Cleaning's cost", self.cost)
        check_number("Cleaning's roughness", self.roughness, positive=True)
        check_number("Cleaning's carbon", self.carbon)

    @cached_property
    def _prices(self) -> list[Option]:
        assert not isinstance(self.cost, float | int)
        return list(load_catalog(self.cost).options)

    def price(self, diameter: float) -> float:
        """For each metre of a pipe of this diameter in m."""
        if isinstance(self.cost, Real | float):
            return float(self.cost)
        for option in (option for option in self._prices if option.diameter >= 0.99 * diameter):
            return option.cost
        raise InputError(f"The prices of cleaning end below {1000 * diameter:g} mm. Add a row for that size.")


@dataclass(frozen=True)
class PipeDecision:
    """What :class:`Size`, :class:`Upgrade`, :class:`Parallel` and :class:`Replace` share.

    Parameters
    ----------
    pipes, tag
        The pipes, by id or by their tag in the file. By default all.
    catalog
        Their price list, if it is not the problem's.
    together
        One variable for all of them, so that they share one size.
    roughness
        Of a new pipe, where the price list gives none. By default :class:`Size` keeps the file's.
    exclude
        Pipes to leave out, such as those that cannot be dug up.
    min_diameter
        The smallest size to lay, in m or as text such as ``"6in"``.
    """

    pipes: Iterable[str] | str | None = None
    catalog: CatalogLike | None = None
    tag: str | None = field(default=None, kw_only=True)
    together: bool = field(default=False, kw_only=True)
    roughness: float | None = field(default=None, kw_only=True)
    exclude: Iterable[str] | str = field(default=(), kw_only=True)
    min_diameter: Quantity | None = field(default=None, kw_only=True)


@dataclass(frozen=True)
class MainsDecision(PipeDecision):
    """What :class:`Upgrade`, :class:`Parallel` and :class:`Replace` share besides.

    Parameters
    ----------
    buildable
        The new mains between two branchings get one size, none bulges between smaller pipes, and each has a
        new pipe's roughness. With False, as in benchmarks, sizes are free and the roughness is the file's.
    """

    buildable: bool = field(default=True, kw_only=True)


@checked_keywords
@dataclass(frozen=True)
class Size(PipeDecision):
    """Choose each pipe's diameter. With ``no_pipe``, or a size 0 in the price list, it may be left out.

    ``pipes`` or ``tag`` names the pipes, by default all, less those in ``exclude``. With ``together`` they
    share one size. ``catalog`` replaces the problem's price list, and ``min_diameter`` (m) cuts it. A new
    pipe's roughness is the price list's, else ``roughness``, else the file's. :class:`Upgrade`,
    :class:`Parallel` and :class:`Replace` take these too.

    A pipe that the file has closed stays closed, unless it may be left out and has no control: then building
    it opens it. A pipe under 0.01 mm counts as not built.
    """

    no_pipe: bool = field(default=False, kw_only=True)


@checked_keywords
@dataclass(frozen=True)
class Replace(MainsDecision):
    """Leave each old pipe at no cost, clean it (if ``cleaning`` is given), or replace it with a new one."""

    cleaning: Cleaning | None = field(default=None, kw_only=True)


@checked_keywords
@dataclass(frozen=True)
class Parallel(MainsDecision):
    """Leave each old pipe at no cost, clean it (if ``cleaning`` is given), or lay a new one beside it.

    ``twins`` maps old pipes to the pipes that the file already holds for this; others are added.
    """

    cleaning: Cleaning | None = field(default=None, kw_only=True)
    twins: Mapping[str, str] = field(default_factory=dict, kw_only=True)


@checked_keywords
@dataclass(frozen=True)
class Upgrade(MainsDecision):
    """Leave each old pipe at no cost, or make it carry more. Options are in the order of what they carry.

    Parameters
    ----------
    replace
        Offer a new pipe in its place: of each larger size, and of its own if a new one is smoother.
    parallel
        Offer a new pipe of each size beside it.
    cleaning
        Offer to clean it, where that makes it smoother.
    job_cost, job_cost_per
        Added for each ``"site"``, which is works that touch, or for each ``"pipe"``. With ``together``, once.
    """

    replace: bool = field(default=True, kw_only=True)
    parallel: bool = field(default=False, kw_only=True)
    cleaning: Cleaning | None = field(default=None, kw_only=True)
    job_cost: float = field(default=0.0, kw_only=True)
    job_cost_per: str = field(default="site", kw_only=True)

    def __post_init__(self) -> None:
        check_flag("replace", self.replace)
        check_flag("parallel", self.parallel)
        check_number("job_cost", self.job_cost)
        if self.job_cost_per not in ("site", "pipe"):
            raise InputError(f'job_cost_per is {self.job_cost_per!r}. Give "site" or "pipe".')
        if self.cleaning is not None and not isinstance(self.cleaning, Cleaning):
            raise InputError(f"cleaning is {self.cleaning!r}. Give Cleaning(cost, roughness).")
        if not (self.replace or self.parallel or self.cleaning):
            raise InputError("No work is on offer. Add --replace or --parallel (in Python: replace=True).")
