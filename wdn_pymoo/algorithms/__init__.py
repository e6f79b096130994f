"""Algorithms and operators for integer problems. They know nothing of hydraulics."""

from wdn_pymoo.algorithms._operators import integer_operators

__all__ = ["integer_operators"]


def __getattr__(name: str) -> object:
    import importlib

    for part in "_mofmga _hbmo _amosa _pareto_search".split() if not name.startswith("_") else ():
        try:
            module = importlib.import_module(f"{__name__}.{part}")
        except Exception:
            continue
        if name in getattr(module, "__all__", ()):
            return getattr(module, name)
    raise AttributeError(name)
