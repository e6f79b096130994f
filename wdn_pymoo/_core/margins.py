"""What is left to a limit. Python runs these on arrays, and the kernels copy them in."""

from typing import Any

from wdn_pymoo._core.jit import register_jitable


@register_jitable
def margin(value: Any, limit: Any, is_upper: bool) -> Any:
    """Below 0 where the limit is broken, and NaN where there is none."""
    return limit - value if is_upper else value - limit


@register_jitable
def pressure_share(pressure: Any, none: float, full: float) -> Any:
    """Of pressure-driven demand: 0 at the pressure that delivers ``none``, and 1 at that for all of it."""
    return (pressure - none) / (full - none)
