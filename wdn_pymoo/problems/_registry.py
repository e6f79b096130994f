"""The models by the names that studies and commands use."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from wdn_pymoo.problems._keys import ModelKeys

DEFAULT_MODEL = "sizing"


def models() -> dict[str, type["ModelKeys"]]:
    """Each model's keys. They are imported only now, so that a script need not load pydantic."""
    from wdn_pymoo.problems._design._keys import NetworkDesignKeys
    from wdn_pymoo.problems._pumping._keys import PumpingKeys
    from wdn_pymoo.problems._shortage._keys import ShortageKeys
    from wdn_pymoo.problems._sizing._keys import SizingKeys
    from wdn_pymoo.problems._staged._keys import StagedKeys

    return {
        "sizing": SizingKeys,
        "shortage": ShortageKeys,
        "staged": StagedKeys,
        "pumping": PumpingKeys,
        "design": NetworkDesignKeys,
    }
