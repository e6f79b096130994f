"""A study from the flags of a command."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace

from pydantic import ValidationError

from wdn_pymoo._io.keys import Files
from wdn_pymoo.cases import CASES
from wdn_pymoo.errors import InputError, did_you_mean
from wdn_pymoo.study._defaults import Defaults
from wdn_pymoo.study._forecast import Forecast, forecast, too_short
from wdn_pymoo.study._problems import build_variant, spelt
from wdn_pymoo.study._read import Study
from wdn_pymoo.study._settings import Settings


def study_of_flags(
    model: str,
    network: str,
    keys: Mapping[str, object],
    settings: Settings,
    units: str,
    resumed: Defaults | None = None,
    announce: Callable[[str], None] | None = None,
) -> Study:
    """The study of a file, or of a case by its name. ``keys`` are the model's; None stands for left out."""
    defaults = resumed or Defaults()
    subject = {"model": model} | _subject(model, network)
    stated = {key: value for key, value in keys.items() if value is not None}
    expected = forecast(subject | stated, Files(None), settings.seconds) if announce else Forecast()
    if announce and (warning := too_short(expected, settings.seconds)):
        announce(warning)
    try:
        variant = build_variant(subject | stated, Files(None), defaults)
    except ValidationError as errors:
        error = errors.errors()[0]
        flag = "".join(f"--{key}: ".replace("_", "-") for key in error["loc"][:1])
        raise InputError(f"{flag}{error.get('ctx', {}).get('error', error['msg'])}") from None
    # The network's hash already tells this run from others, and stored checkpoints count on that.
    own = {key: value for key, value in variant.stated.items() if key not in subject}
    variant = replace(variant, stated=own, judging=expected.judging)
    settings = replace(settings, algorithm=settings.algorithm or variant.default_algorithm)
    return Study(None, None, {"": variant}, settings, None, {}, defaults, variant.units(units))


def _subject(model: str, network: str) -> dict[str, str]:
    cases = [name for name, case in CASES.items() if case.model == model]
    if not os.path.isfile(network) and spelt(network) in cases:
        return {"case": network}
    if network.replace("-", "").isalnum() and not os.path.exists(network):
        raise InputError(f"'{network}' is neither a file nor a case.{did_you_mean(network, cases)}")
    return {"network": network}
