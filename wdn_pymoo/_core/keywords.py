"""Answering a misspelt keyword with the nearest right one, and checking plain arguments."""

import functools
import inspect
import math
from collections.abc import Callable, Iterable
from numbers import Real
from typing import TypeVar, cast

import numpy as np

from wdn_pymoo.errors import InputError, did_you_mean

T = TypeVar("T", bound=Callable[..., object])


class UnknownKeyword(InputError, TypeError):
    """Also a ``TypeError``, which is what Python itself would raise."""


def refuse_unknown(owner: str, keywords: Iterable[str], known: list[str]) -> None:
    for name in keywords:
        if name not in known:
            raise UnknownKeyword(f"{owner} has no keyword '{name}'.{did_you_mean(name, known)}")


def checked_keywords(target: T) -> T:
    """Decorate a function or a class whose keywords are all named in its signature."""
    function = target.__init__ if isinstance(target, type) else target  # type: ignore[misc]
    known = [name for name in inspect.signature(function).parameters if name != "self"]

    @functools.wraps(function)
    def checked(*arguments: object, **keywords: object) -> object:
        refuse_unknown(target.__name__, keywords, known)
        return function(*arguments, **keywords)

    if not isinstance(target, type):
        return cast(T, checked)
    target.__init__ = checked  # type: ignore[misc]
    return target


def check_number(name: str, value: object, *, positive: bool = False) -> None:
    """Refuse anything but a finite number that is at least 0, or above it."""
    if not isinstance(value, Real) or not 0 <= float(value) < math.inf or (positive and value == 0):
        raise InputError(f"{name} is {value!r}. Give a number, {'above 0' if positive else '0 or more'}.")


def check_flag(name: str, value: object) -> None:
    """Refuse anything but True and False."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} is {value!r}. Give True or False.")
