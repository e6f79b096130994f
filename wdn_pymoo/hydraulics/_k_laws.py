"""The head loss of each kind of link, and its slope."""

from wdn_pymoo._core.jit import inlined
from wdn_pymoo.hydraulics import _k_layout as at
from wdn_pymoo.hydraulics._k_lanes import (
    Lanes,
    double,
    exp2,
    flow_power,
    get,
    larger,
    log2,
    reynolds_power,
    single,
    size,
    some,
    splat,
    sqrt,
    where,
)
from wdn_pymoo.hydraulics._k_layout import Physics, Work

LEAST_SLOPE = 1e-6
COLD, WARM, TRUE = range(3)  # how losses are found: guessed, at the flows of an earlier solve, or exactly
_TURBULENT = 4000.0  # the Reynolds number from which flow is
_LOG10_2 = 0.3010299956639812


@inlined
def _turbulence(reynolds_per_flow: Lanes, flow: Lanes) -> Lanes:
    return larger(reynolds_per_flow * (1 / _TURBULENT) * flow, 1.0)


@inlined
def _darcy(rough: Lanes, reynolds_per_flow: Lanes, flow: Lanes, power: Lanes) -> tuple[Lanes, Lanes]:
    """Loss over flow, and slope, at resistance 1. EPANET's friction: laminar, Dunlop's cubic, Swamee-Jain.

    ``power`` is :func:`_turbulence` to the power of -0.9.
    """
    reynolds, smooth = reynolds_per_flow * flow, power * (5.74 * _TURBULENT**-0.9)
    inner = rough + smooth
    logarithm = log2(inner) * (2 * _LOG10_2)
    inverse = 1.0 / (logarithm * inner)
    root = inverse * inner
    friction = root * root
    trend = 1.5634601348517066 * inverse * smooth  # d ln(friction) / d ln(Re); 3.6 / ln 10
    ratio = friction * flow
    slope = ratio * (2.0 + trend)
    slow = reynolds < _TURBULENT
    if some(slow):
        x, end = reynolds * (1 / 2000), friction * (2.0 + trend)
        c1 = 0.128 - 17.0 * friction + 2.5 * end
        c2 = 13.0 * friction - 0.128 - 2.0 * end
        c3 = 0.032 - 3.0 * friction + 0.5 * end
        cubic = 7.0 * friction - end + x * (c1 + x * (c2 + x * c3))
        rise = x * (c1 + x * (2.0 * c2 + x * 3.0 * c3))
        laminar, linear = reynolds < 2000.0, 64.0 / reynolds_per_flow
        ratio = where(laminar, linear, where(slow, cubic * flow, ratio))
        slope = where(laminar, linear, where(slow, (2.0 * cubic + rise) * flow, slope))
    return ratio, slope


@inlined
def _with_minor(
    physics: Physics, work: Work, link: Lanes, flow: Lanes, ratio: Lanes, slope: Lanes
) -> tuple[Lanes, Lanes]:
    """A pipe's loss and slope, from its friction's loss over flow and slope. An absent pipe is a shut one."""
    built = get(work.link, at.RESISTANCE, link)
    if physics.has_minor:
        minor = get(work.link, at.MINOR, link) * size(flow)
        ratio, slope = ratio + minor, slope + minor + minor
    return where(built, ratio, physics.shut_slope) * flow, where(built, slope, physics.shut_slope)


@inlined
def quick_loss(physics: Physics, work: Work, links: Lanes, flow: Lanes) -> tuple[Lanes, Lanes]:
    """Of a bundle of pipes, to seven digits."""
    if physics.darcy:
        rough, reynolds = single(get(work.link, at.ROUGH, links)), single(get(work.link, at.REYNOLDS, links))
        passed = size(single(flow))
        friction, rise = _darcy(rough, reynolds, passed, reynolds_power(_turbulence(reynolds, passed)))
        resistance = get(work.link, at.RESISTANCE, links)
        return _with_minor(
            physics, work, links, flow, double(friction) * resistance, double(rise) * resistance
        )
    power = size(flow) if physics.exponent == 2.0 else double(flow_power(single(flow)))
    ratio = power * get(work.link, at.RESISTANCE, links)
    return _with_minor(physics, work, links, flow, ratio, ratio * physics.exponent)


@inlined
def guessed_slope(physics: Physics, resistance: Lanes) -> Lanes:
    """Of a pipe that is taken as a linear resistance, which splits the flow nearly right.

    With devices the guess is rougher, like EPANET's. From a close one, a pipe can settle within the margin
    for a change of status, and draw a trickle from an empty tank that EPANET has shut off on its way.
    """
    power, less = 0.6, 4.2 if physics.darcy else 0.8
    if len(physics.device_link):
        power, less = 0.5, 3.32 if physics.darcy else 0.5
    slope = exp2(power * log2(resistance) - less)
    return where(resistance, slope, physics.shut_slope)


@inlined
def pipe_loss(physics: Physics, work: Work, link: int, flow: Lanes, guess: bool) -> tuple[Lanes, Lanes]:
    """Exactly, unless it is a ``guess``."""
    resistance = get(work.link, at.RESISTANCE, link)
    if guess:
        slope = guessed_slope(physics, resistance)
        return slope * flow, slope
    if physics.darcy:
        reynolds = get(work.link, at.REYNOLDS, link)
        power = exp2(-0.9 * log2(_turbulence(reynolds, size(flow))))
        ratio, slope = _darcy(get(work.link, at.ROUGH, link), reynolds, size(flow), power)
    else:
        ratio = exp2((physics.exponent - 1.0) * log2(size(flow) + 1e-20))
        slope = ratio * physics.exponent
    return _with_minor(physics, work, link, flow, ratio * resistance, slope * resistance)


@inlined
def _on_curve(physics: Physics, device: int, point: Lanes) -> tuple[Lanes, Lanes]:
    """The height at no flow, and the slope, of the curve's straight piece at ``point``."""
    height, rise = splat(0.0), splat(0.0)
    for row in range(physics.curve_at[device], physics.curve_at[device + 1] - 1):
        x, y = physics.curve[row, 0], physics.curve[row, 1]
        own = (physics.curve[row + 1, 1] - y) / (physics.curve[row + 1, 0] - x)
        on = splat(1.0) if row == physics.curve_at[device] else point > x
        height, rise = where(on, y - own * x, height), where(on, own, rise)
    return height, rise


@inlined
def _pump_loss(physics: Physics, work: Work, device: int, flow: Lanes, how: int) -> tuple[Lanes, Lanes]:
    kind, data = physics.device_kind[device], physics.device_data
    held, speed = get(work.device, at.HELD, device), larger(get(work.device, at.SETTING, device), 1e-6)
    if kind == at.FIXED_HEAD:
        return 0.0 - held, splat(0.0)
    if kind == at.CONSTANT_POWER:  # gain = A / q
        slope = data[device, at.A] * speed * speed * speed / (held * held)
        return slope * (flow - held - held), slope
    point = splat(data[device, at.FIRST_FLOW]) if how == COLD else flow / speed  # at full speed
    if kind == at.PIECEWISE:
        height, rise = _on_curve(physics, device, point)
        return (0.0 - speed) * (height * speed + rise * flow), 0.0 - rise * speed
    exponent = data[device, at.C]  # gain = A - B q^C
    ratio = data[device, at.B] * exp2((exponent - 1.0) * log2(larger(size(point), 1e-9)))
    slope = exponent * ratio * speed
    return (ratio * point - data[device, at.A]) * speed * speed + slope * (flow - point * speed), slope


@inlined
def _valve_loss(physics: Physics, work: Work, device: int, flow: Lanes, guess: bool) -> tuple[Lanes, Lanes]:
    kind, setting = physics.device_kind[device], get(work.device, at.SETTING, device)
    if kind == at.GPV:
        height, rise = _on_curve(physics, device, size(flow))
        return (splat(0.0) if guess else where(flow < 0.0, 0.0 - height, height)) + rise * flow, rise
    factor = splat(physics.device_data[device, at.B])  # when it is open, it loses B q²
    if kind == at.TCV:
        factor = where(setting > at.FIXED, setting * physics.device_data[device, at.C], factor)
    ratio = sqrt(factor) if guess else factor * size(flow)
    loss, slope = ratio * flow + get(work.device, at.HELD, device), ratio * (1.0 if guess else 2.0)
    if kind == at.PBV:
        breaks = (setting > 0.0) * (splat(1.0) if guess else size(loss) < setting)
        return where(breaks, setting, loss), where(breaks, 0.0, slope)
    if kind == at.FCV:
        active = get(work.device, at.MODE, device) == at.ACTIVE
        loss = where(active, (flow - setting) * physics.shut_slope, loss)
        return loss, where(active, physics.shut_slope, slope)
    return loss, slope


@inlined
def _shortfall_loss(physics: Physics, work: Work, device: int, flow: Lanes) -> tuple[Lanes, Lanes]:
    """The flow is the demand that is not met. The junction's head is A + B share^C, and HELD that share."""
    data, mode = physics.device_data, get(work.device, at.MODE, device)
    full, share = get(work.device, at.SETTING, device), get(work.device, at.HELD, device)
    share = where(mode == at.ACTIVE, share, mode == at.OPEN)
    rise = data[device, at.B] * exp2((data[device, at.C] - 1.0) * log2(larger(share, 1e-9)))
    slope = where(mode == at.ACTIVE, data[device, at.C] * rise / full, physics.shut_slope)
    slope = where(full > 0.0, larger(slope, LEAST_SLOPE), physics.shut_slope * 1e3)
    return slope * (flow - full * (1.0 - share)) - data[device, at.A] - rise * share, slope


@inlined
def device_loss(physics: Physics, work: Work, device: int, flow: Lanes, how: int) -> tuple[Lanes, Lanes]:
    """Of a pump, a valve, an outlet, or a pipe that may shut."""
    kind, closed = physics.device_kind[device], get(work.device, at.MODE, device) > at.ACTIVE
    if kind == at.PRESSURE_DRIVEN:
        return _shortfall_loss(physics, work, device, flow)
    if not some(1.0 - closed):
        loss = slope = splat(0.0)
    elif kind == at.PIPE:
        loss, slope = pipe_loss(physics, work, physics.device_link[device], flow, how == COLD)
    elif kind <= at.FIXED_HEAD:
        loss, slope = _pump_loss(physics, work, device, flow, how)
    else:
        loss, slope = _valve_loss(physics, work, device, flow, how == COLD)
    slope = where(closed, physics.shut_slope, larger(slope, LEAST_SLOPE))
    return where(closed, flow * physics.shut_slope, loss), slope
