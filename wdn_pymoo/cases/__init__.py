"""Published case studies, as problems that are ready to run."""

from wdn_pymoo.cases._sizing import hanoi, two_loop

__all__ = ["hanoi", "two_loop"]


def __getattr__(name: str) -> object:
    import importlib

    for part in "_shortage _staged".split() if not name.startswith("_") else ():
        try:
            module = importlib.import_module(f"{__name__}.{part}")
        except Exception:
            continue
        if name in getattr(module, "__all__", ()):
            return getattr(module, name)
    raise AttributeError(name)
