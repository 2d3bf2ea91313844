"""However a function is wrapped, a checkpoint never answers for another value inside it."""

import tempfile
import warnings

from hypothesis import given, settings
from hypothesis import strategies as st

import paperlib as pl
from paperlib.sweeps.fingerprint import fingerprint

# Each entry of WAYS returns a function that adds `gain` to what `inner` returns.
SOURCE = """
import dataclasses, functools, operator, types, typing
import numpy as np

def add(x, inner, gain):
    return inner(x) + gain

def closure(inner, gain):
    return lambda x: inner(x) + gain

def default(inner, gain):
    return lambda x, inner=inner, *, gain=gain: inner(x) + gain

def wraps(inner, gain):
    return functools.wraps(inner)(closure(inner, gain))

def named_like_a_library(inner, gain):
    return functools.wraps(np.linalg.norm)(closure(inner, gain))

def updated_partial(inner, gain):
    return functools.update_wrapper(functools.partial(add, inner=inner, gain=gain), add)

def attribute(inner, gain):
    def outer(x):
        return inner(x) + outer.gain
    outer.gain = gain
    return outer

class Decorator:
    def __init__(self, inner, gain):
        functools.update_wrapper(self, inner, updated=())
        self.gain = gain
    def __call__(self, x):
        return self.__wrapped__(x) + self.gain

class ByName(Decorator):
    def __reduce__(self):
        return "add"

class Forgetful(Decorator):
    def __getstate__(self):
        return {}

class Slots:
    __slots__ = "inner", "gain"
    def __init__(self, inner, gain):
        self.inner, self.gain = inner, gain
    def method(self, x):
        return self.inner(x) + self.gain

class Partial(functools.partial):
    pass

class Pair(typing.NamedTuple):
    inner: object
    gain: int
    def __call__(self, x):
        return self.inner(x) + self.gain

@dataclasses.dataclass(frozen=True)
class Data:
    inner: object
    gain: int
    __call__ = Pair.__call__

def in_a_class(inner, gain):
    class Holder:
        @classmethod
        def __call__(cls, x):
            return inner(x) + gain
    return Holder()

WAYS = [
    closure, default, wraps, named_like_a_library, updated_partial, attribute,
    Decorator, Pair, Data, in_a_class,
    lambda inner, gain: functools.partial(add, inner=inner, gain=gain),
    lambda inner, gain: Partial(add, inner=inner, gain=gain),
    lambda inner, gain: Slots(inner, gain).method,
    lambda inner, gain: types.MethodType(lambda own, x: inner(x) + own[0], [gain]),
    ByName, Forgetful,  # from here on, a digest cannot see all
    lambda inner, gain: functools.cache(updated_partial(inner, gain)),
    lambda inner, gain: functools.singledispatch(closure(inner, gain)),
    lambda inner, gain: np.vectorize(closure(inner, gain), otypes=[int]),
    lambda inner, gain: closure(np.frompyfunc(closure(inner, gain), 1, 1), 0),
]
"""
NAMES = {"__name__": "__main__"}
exec(SOURCE, NAMES)
WAYS = NAMES["WAYS"]


def wrapped(ways, gains):
    function = abs
    for way, gain in zip(ways, gains, strict=True):
        function = way(function, gain)
    return function


@settings(max_examples=80)
@given(st.lists(st.integers(0, len(WAYS) - 1), min_size=1, max_size=3), st.integers(0, 2))
def test_a_value_in_any_wrapper_is_never_answered_from_a_stale_checkpoint(numbers, place):
    ways = [WAYS[number] for number in numbers]
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*every item is computed")
        for gain in (-10, 20):
            gains = [gain if index == place % len(ways) else 1 for index in range(len(ways))]
            found = pl.sweep(wrapped(ways, gains), [3], workers=1, checkpoint_dir=folder)
            assert found == [3 + sum(gains)]


def test_the_usual_wrappers_are_followed_and_not_merely_computed_again():
    for way in WAYS[: WAYS.index(NAMES["ByName"])]:
        first, again, other = (fingerprint(way(abs, gain)) for gain in (1, 1, 2))
        assert first == again != other, way
