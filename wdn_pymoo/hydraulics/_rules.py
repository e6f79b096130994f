"""A network's rules, read back from EPANET. Values are in the file's units, and times in s."""

from typing import NamedTuple

from wdn_pymoo.hydraulics import _codes as en
from wdn_pymoo.network import Project


class Premise(NamedTuple):
    """``place`` is the position of a node or a link, and -1 for the system. The rest are EPANET's codes."""

    is_or: bool
    place: int
    variable: int
    relation: int
    status: int
    value: float


class Action(NamedTuple):
    """It sets a ``status``, in EPANET's code, or else a ``setting``."""

    link: int
    status: int
    setting: float


class Rule(NamedTuple):
    premises: list[Premise]
    then: list[Action]
    otherwise: list[Action]
    priority: float
    name: str

    def acts_on(self, link: int) -> bool:
        """Whether one of its actions is on this link."""
        return any(action.link == link for action in (*self.then, *self.otherwise))


def read_rules(project: Project) -> list[Rule]:
    def premise(rule: int, index: int) -> Premise:
        joint, subject, place, *rest = project.get("getpremise", rule, index, out="iiiiiid")
        return Premise(joint == en.R_OR, -1 if subject == en.R_SYSTEM else place - 1, *rest)

    def actions(getter: str, rule: int, count: int) -> list[Action]:
        rows = (project.get(getter, rule, index + 1, out="iid") for index in range(count))
        return [Action(link - 1, status, setting) for link, status, setting in rows]

    rules = []
    for rule in range(1, project.get("getcount", en.RULECOUNT, out="i") + 1):
        n_premises, n_then, n_otherwise, priority = project.get("getrule", rule, out="iiid")
        premises = [premise(rule, index + 1) for index in range(n_premises)]
        then, otherwise = actions("getthenaction", rule, n_then), actions("getelseaction", rule, n_otherwise)
        name = project.get("getruleID", rule, out="s").decode(errors="replace")
        rules.append(Rule(premises, then, otherwise, priority, name))
    return rules
