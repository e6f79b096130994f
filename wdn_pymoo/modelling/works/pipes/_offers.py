"""The options that decisions about pipes offer, each with its size, roughness and price."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wdn_pymoo._core.keywords import check_flag, check_number
from wdn_pymoo._io.quantities import parse_length
from wdn_pymoo.errors import InputError, did_you_mean, some
from wdn_pymoo.hydraulics import System
from wdn_pymoo.hydraulics import codes as en
from wdn_pymoo.modelling.constraints._pressure_classes import strong_enough
from wdn_pymoo.modelling.works.pipes._decisions import (
    CatalogLike,
    MainsDecision,
    Parallel,
    PipeDecision,
    Replace,
    Size,
    Upgrade,
)
from wdn_pymoo.modelling.works.pipes._listed import ListedWork
from wdn_pymoo.modelling.works.pipes._slots import Slot, Variable
from wdn_pymoo.modelling.works.pipes._upgrades import jobs_on_offer
from wdn_pymoo.network import Catalog, NewPipe, Option, load_catalog

_LONGEST_ID = 31
_MOST_OPTIONS = 1000
_ROUNDED = 0.005  # a share, by which a table may round a size
_NOMINAL = 0.98  # 150 mm is no smaller than 6 in
NEW_PIPE = {
    en.HAZEN_WILLIAMS: (130.0, "a Hazen-Williams C of 130"),
    en.DARCY_WEISBACH: (1e-4, "a roughness of 0.1 mm"),
    en.CHEZY_MANNING: (0.011, "a Manning's n of 0.011"),
}
_Mains = Upgrade | Replace | Parallel


def _from_size(options: list[Option], least: float) -> list[Option]:
    if kept := [option for option in options if option.diameter >= _NOMINAL * least]:
        return kept
    raise InputError(
        f"min_diameter is {1000 * least:,g} mm, and the price list has no size so large. "
        "Give it with its unit, such as 150mm or 6in."
    )


class Offers:
    """A variable for each pipe or group that some decisions name, in the order of the file.

    Attributes
    ----------
    added
        Parallel pipes that the file lacks.
    candidates
        Pipes that the file has closed and that may be left out: building one opens it.
    """

    def __init__(
        self,
        system: System,
        decisions: Sequence[PipeDecision],
        catalog: CatalogLike | None,
        fixed: Sequence[ListedWork] = (),
    ) -> None:
        self._system = system
        self._names = set(system.link_ids)
        self._fixed = system.find("pipe", [work.pipe for work in fixed], "fix")
        self._operated = system.operated_links()
        self.added: list[NewPipe] = []
        self.candidates: set[str] = set()
        self.notes: list[str] = []
        self.currency = ""
        self._headloss = system.network.option("HEADLOSS") or "H-W"
        default = None if catalog is None else load_catalog(catalog, headloss=self._headloss)
        found = [variable for decision in decisions for variable in self._variables(decision, default)]
        site_cost = max((variable.site_cost for variable in found), default=0.0)
        found += [self._decided(work, decisions[0], default, site_cost) for work in fixed]
        if not found:
            raise InputError(
                f"No work is on offer for the chosen pipes of {system.network.name}: each is closed, or at "
                "least as large as the price list's largest size. Add larger sizes, or --parallel."
            )
        self.all = sorted(found, key=lambda variable: variable.position)
        self.slots = [(index, slot) for index, v in enumerate(self.all) for slot in v.shown + v.hidden]
        pipes, counts = np.unique([slot.pipe for _, slot in self.slots], return_counts=True)
        if (counts > 1).any():
            raise InputError(
                f"Pipe {some(pipes[counts > 1])} is in more than one decision. Name each pipe once."
            )
        self.counts = np.array([len(variable.shown[0].diameter) for variable in self.all])

    def _selected(self, decision: PipeDecision) -> np.ndarray:
        system, name = self._system, self._system.network.name
        if decision.pipes is not None and decision.tag is not None:
            raise InputError("Choose the pipes by id or by tag, not by both.")
        if decision.tag is not None:
            tags = system.network.link_tags
            links = np.flatnonzero(system.is_pipe & [tags.get(i) == decision.tag for i in system.link_ids])
            if not len(links):
                hint = (
                    did_you_mean(decision.tag, tags.values())
                    or " Add a [TAGS] section, or choose pipes by id."
                )
                raise InputError(f"{name} has no pipe with the tag '{decision.tag}'.{hint}")
        elif decision.pipes is None:
            links = np.flatnonzero(system.is_pipe)
        else:
            ids = [decision.pipes] if isinstance(decision.pipes, str | int) else decision.pipes
            links = np.sort(system.find("pipe", ids, "pipes"))
        excluded = [decision.exclude] if isinstance(decision.exclude, str | int) else decision.exclude
        links = links[~np.isin(links, system.find("pipe", excluded, "exclude"))]
        if not len(links):
            raise InputError(f"No pipe of {name} is chosen. Name at least one.")
        return links

    def _options(self, decision: PipeDecision, default: Catalog | None) -> list[Option]:
        catalog = (
            default if decision.catalog is None else load_catalog(decision.catalog, headloss=self._headloss)
        )
        if catalog is None:
            raise InputError("There is no price list. Give a catalog: a table of diameters and unit costs.")
        if self.currency and catalog.currency and self.currency != catalog.currency:
            raise InputError(
                f"The price lists are in {self.currency} and {catalog.currency}. Use one currency."
            )
        if len(catalog.options) > _MOST_OPTIONS:
            raise InputError(
                f"The price list has {len(catalog.options)} sizes. Keep at most {_MOST_OPTIONS}."
            )
        if decision.roughness is not None:
            check_number("roughness", decision.roughness, positive=True)
        self.currency = self.currency or catalog.currency
        options = [option for option in catalog.options if option.diameter > 0]
        for option in options:
            self._check_roughness(option.roughness or decision.roughness, option.diameter)
        if decision.min_diameter is not None:
            options = _from_size(options, parse_length(decision.min_diameter, "min_diameter"))
        if not isinstance(decision, Size):
            return options
        none = [option for option in catalog.options if option.diameter == 0]
        return [*(none or [Option(0, 0)] * bool(decision.no_pipe)), *options]

    def _with_new_roughness(self, decision: _Mains, options: list[Option]) -> _Mains:
        """With that of a new pipe, where none is given."""
        if decision.roughness is not None or all(option.roughness is not None for option in options):
            return decision
        roughness, words = NEW_PIPE[self._system.formula]
        note = (
            f"New mains get {words} where the price list gives none. For another, add a column 'Roughness'."
        )
        if note not in self.notes:
            self.notes.append(note)
        return replace(decision, roughness=roughness)

    def _check_roughness(self, roughness: float | None, diameter: float) -> None:
        low, high, what = {
            en.HAZEN_WILLIAMS: (5, math.inf, "Hazen-Williams C factors, such as 130"),
            en.DARCY_WEISBACH: (
                0,
                diameter / 4,
                "Darcy-Weisbach roughness in m (in a table, head it 'Roughness (mm)')",
            ),
            en.CHEZY_MANNING: (0.002, 0.2, "Manning's n, such as 0.011"),
        }[self._system.formula]
        if roughness is not None and not low <= roughness <= high:
            raise InputError(
                f"The {diameter * 1000:g} mm size has the roughness {roughness:g}, "
                f"but {self._system.network.name} needs {what}. To keep the file's roughness, give "
                "--column roughness=none."
            )

    def _variables(self, decision: PipeDecision, default: Catalog | None) -> list[Variable]:
        if not isinstance(decision, Size | Upgrade | Replace | Parallel):
            raise InputError(f"decisions holds {decision!r}. Give Size, Upgrade, Parallel or Replace.")
        options, links = self._options(decision, default), self._selected(decision)
        if not len(links := links[~np.isin(links, self._fixed)]):
            return []
        if isinstance(decision, Parallel):
            self._system.find("pipe", decision.twins, "twins")
            links = self._doubled(links, decision)
        groups = strong_enough(self._system, links, options, decision.together)
        follows_rules = False
        if isinstance(decision, MainsDecision):
            check_flag("buildable", decision.buildable)
            follows_rules = decision.buildable and not decision.together
            decision = self._with_new_roughness(decision, options) if decision.buildable else decision
        found = (variable for group in groups for variable in self._alike(decision, *group))
        return [replace(variable, follows_rules=follows_rules) for variable in found]

    def _alike(
        self, decision: Size | Upgrade | Replace | Parallel, links: np.ndarray, options: list[Option]
    ) -> list[Variable]:
        """The variables of pipes that have the same options."""
        if isinstance(decision, Upgrade):
            return self._upgrades(links, options, decision)
        actions: tuple[str, ...] = ()
        slots: list[tuple[Slot, Slot | None]]
        if isinstance(decision, Size):
            slots = [(self._sized(link, options, decision), None) for link in links]
        else:
            new = "replace" if isinstance(decision, Replace) else "parallel"
            kept = ("leave",) if decision.cleaning is None else ("leave", "clean")
            actions = kept + (new,) * len(options)
            slots = [self._renewed(link, options, decision) for link in links]
        groups = [range(len(links))] if decision.together else [range(i, i + 1) for i in range(len(links))]
        return [
            Variable(
                int(links[group[0]]),
                actions,
                tuple(slots[i][0] for i in group),
                tuple(old for i in group if (old := slots[i][1]) is not None),
            )
            for group in groups
        ]

    def _upgrades(self, links: np.ndarray, options: list[Option], decision: Upgrade) -> list[Variable]:
        """A variable for each pipe, or for all together, unless nothing is on offer for it."""
        system, found = self._system, []
        if decision.cleaning is not None:
            self._check_roughness(decision.cleaning.roughness, system.diameter[links].max())
        idle = (system.closed[links] & ~np.isin(links, list(self._operated))) | (system.diameter[links] == 0)
        if idle.any():
            self.notes.append(
                f"Pipe {some(np.array(system.link_ids)[links[idle]])} is closed, and is left so."
            )
        links = links[~idle]
        single = self._cannot_double(links) & decision.parallel
        if single.any():
            self.notes.append(f"{self._why_single(links[single])}, so it gets none.")
        groups = [np.arange(len(links))] if decision.together else np.arange(len(links))[:, None]
        for group in (group for group in groups if len(group)):
            beside = decision.parallel and not single[group].any()
            jobs = jobs_on_offer(system, links[group], options, decision, beside)
            if len(jobs) == 1:
                continue
            shown, hidden = [], []
            actions = tuple(job.action for job in jobs)
            for link in links[group].tolist():
                old = system.link_ids[link]
                own = [job.own(system, link) for job in jobs]
                if "replace" in actions or "parallel" not in actions:
                    shown.append(self._slot(old, link, own, decision, old))
                elif "clean" in actions:
                    hidden.append(self._slot(old, link, own, decision))
                if "parallel" in actions:
                    shown.append(self._twin(link, [job.beside for job in jobs], decision))
            by_site = decision.job_cost_per == "site" and not decision.together
            site_cost = decision.job_cost if by_site else 0.0
            shown[0].cost[1:] += decision.job_cost - site_cost
            first = int(links[group[0]])
            found.append(Variable(first, actions, tuple(shown), tuple(hidden), site_cost=site_cost))
        return found

    def _decided(
        self, work: ListedWork, decision: PipeDecision, default: Catalog | None, site_cost: float
    ) -> Variable:
        """A variable with one option: a work that every design has. ``decision`` gives its price list."""
        (link,) = self._system.find("pipe", [work.pipe], work.place).tolist()
        if np.count_nonzero(self._fixed == link) > 1:
            raise InputError(f"{work.place}: pipe {work.pipe} has two works. Fix only one for a pipe.")
        own = Upgrade(catalog=decision.catalog, roughness=decision.roughness)
        stated = None if math.isnan(work.roughness) else work.roughness
        if work.action == "clean":
            if stated is None or math.isnan(work.cost):
                raise InputError(f"{work.place}: cleaning pipe {work.pipe} needs a new roughness and a cost.")
            option = Option(self._system.diameter[link], work.cost / self._system.length[link], stated, 0)
        else:
            options = self._options(own, default)
            option = min(options, key=lambda option: abs(option.diameter - work.diameter))
            if abs(work.diameter / option.diameter - 1) > _ROUNDED:
                raise InputError(
                    f"{work.place}: the price list has no size of {1000 * work.diameter:g} mm for pipe "
                    f"{work.pipe}. Use one of its sizes, or add that price."
                )
            option = replace(option, roughness=stated or option.roughness)
        self._check_roughness(stated, option.diameter)
        laying = self._with_new_roughness(own, [option])
        if work.action == "parallel":
            slot = self._twin(link, [option], laying)
        else:
            slot = self._slot(work.pipe, link, [option], laying, work.pipe)
        action = "replace" if work.action == "size" else work.action
        return Variable(link, (action,), (slot,), (), site_cost=site_cost)

    def _slot(
        self, pipe: str, link: int, options: list[Option], decision: PipeDecision, old: str | None = None
    ) -> Slot:
        """The options for a pipe with the length and, by default, the roughness of ``link``."""
        length, usual = self._system.length[link], decision.roughness or self._system.roughness[link]
        carbon = [(np.nan if o.diameter else 0.0) if o.carbon is None else o.carbon for o in options]
        return Slot(
            pipe,
            np.array([option.diameter for option in options], dtype=float),
            np.array(
                [usual if option.roughness is None else option.roughness for option in options], dtype=float
            ),
            np.array([option.cost for option in options]) * length,
            np.array(carbon) * length,
            old,
        )

    def _sized(
        self, link: int, options: list[Option], decision: PipeDecision, old: str | None = None
    ) -> Slot:
        pipe = self._system.link_ids[link]
        if options[0].diameter == 0 and self._system.closed[link] and link not in self._operated:
            self.candidates.add(pipe)
        return self._slot(pipe, link, options, decision, old)

    def _cannot_double(self, links: np.ndarray) -> np.ndarray:
        system = self._system
        return (system.kind[links] == en.CVPIPE) | system.closed[links] | np.isin(links, list(self._operated))

    def _why_single(self, links: np.ndarray) -> str:
        ids = some(self._system.link_ids[link] for link in links)
        return f"Pipe {ids} is closed, controlled or a check valve, which a twin would bypass"

    def _doubled(self, links: np.ndarray, decision: Parallel) -> np.ndarray:
        """The links that can have a parallel pipe."""
        system = self._system
        ids = np.array(system.link_ids)[links]
        barred = self._cannot_double(links) & ~np.isin(ids, [str(old) for old in decision.twins])
        if barred.any():
            what = self._why_single(links[barred])
            if decision.pipes is not None or barred.all():
                raise InputError(f"{what}. Leave it out, or draw its twin in the file and name it in twins.")
            self.notes.append(f"{what}, so it gets none.")
        return links[~barred]

    def _renewed(
        self, link: int, options: list[Option], decision: Replace | Parallel
    ) -> tuple[Slot, Slot | None]:
        system, cleaning = self._system, decision.cleaning
        old, diameter, roughness = system.link_ids[link], system.diameter[link], system.roughness[link]
        kept = [Option(diameter, 0, roughness, 0)]
        if cleaning is not None:
            self._check_roughness(cleaning.roughness, diameter)
            kept.append(Option(diameter, cleaning.price(diameter), cleaning.roughness, cleaning.carbon))
        if isinstance(decision, Replace):
            return self._slot(old, link, kept + options, decision, old), None
        beside = [Option(0, 0)] * len(kept) + options
        twins = {str(key): value for key, value in decision.twins.items()}
        if old in twins:
            twin = self._sized(int(system.find("pipe", [twins[old]], "twins")[0]), beside, decision, old)
        else:
            twin = self._twin(link, beside, decision)
        return twin, self._slot(old, link, kept + kept[:1] * len(options), decision) if cleaning else None

    def _twin(self, link: int, options: list[Option], decision: PipeDecision) -> Slot:
        """A pipe beside ``link`` that the file lacks."""
        system, old = self._system, self._system.link_ids[link]
        twin = self._slot(self._new_name(old), link, options, decision, old)
        ends = system.node_ids[system.start[link]], system.node_ids[system.end[link]]
        self.added.append(
            NewPipe(twin.pipe, *ends, system.length[link], twin.diameter.max(), twin.roughness[-1])
        )
        return twin

    def _new_name(self, old: str) -> str:
        count = 0
        while True:
            suffix = f"_par{count or ''}"
            name = old.encode()[: _LONGEST_ID - len(suffix)].decode(errors="ignore") + suffix
            if name not in self._names:
                self._names.add(name)
                return name
            count += 1

    def _present(self) -> dict[int, np.ndarray]:
        """For each variable that only sizes: the diameters that its pipes have in the file."""
        diameters = dict(zip(self._system.link_ids, self._system.diameter, strict=True))
        return {
            index: np.array([0 if s.pipe in self.candidates else diameters[s.pipe] for s in variable.shown])
            for index, variable in enumerate(self.all)
            if not variable.actions
        }

    def nearest(self) -> tuple[np.ndarray, bool]:
        """The design that is closest to the file's, and whether it is the file's to within 1%."""
        design, exact = np.zeros(len(self.all), dtype=int), True
        for index, now in self._present().items():
            sizes = self.all[index].shown[0].diameter
            design[index] = np.abs(sizes - now.max()).argmin()
            exact &= bool((np.abs(sizes[design[index]] - now) <= 0.01 * now).all())
        return design, exact

    def rounded_up(self) -> np.ndarray:
        """The smallest design with no pipe thinner than the file's, as far as the price list goes."""
        design = np.zeros(len(self.all), dtype=int)
        for index, now in self._present().items():
            sizes = self.all[index].shown[0].diameter
            design[index] = min(int(np.searchsorted(sizes, now.max() - 1e-6)), len(sizes) - 1)
        return design
