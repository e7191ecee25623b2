"""Users' classes, and what they may inherit from ours.

Our losses and penalties have shortcuts, such as a formula for the intercepts, that hold for their own function only.
A subclass that overrides `value` may be another function, or may only count its calls. Its code cannot tell us
which, so its answers are compared with its parent's. If they differ, it gets the base class's defaults instead.
"""

from collections.abc import Iterable
from copy import copy
from inspect import getattr_static
from typing import Any, ClassVar

import numpy as np

from .arrays import Floats

#: Two sides of an identity that differ by this share of their terms differ by more than rounding.
MISMATCH = 1e-6
CHECKS_ADVICE = "Test a penalty or loss of your own with sievekit.check_penalty or sievekit.check_loss."


def is_ours(kind: type) -> bool:
    """Whether the library defines this class."""
    return kind.__module__.startswith("sievekit.")


def users_class(part: object) -> type | None:
    """The user's class that a loss or a penalty is, or wraps."""
    while part is not None and is_ours(type(part)):
        part = getattr(part, "penalty", None) or getattr(part, "loss", None)
    return None if part is None else type(part)


def probes(shape: tuple[int, ...], sizes: Iterable[float] = (1e-6, 1e-3, 0.1, 1.0, 10.0, 1e3, 1e9)) -> list[Floats]:
    """A random array of each size, the same at every call."""
    rng = np.random.default_rng(0)
    return [size * rng.standard_normal(shape) for size in sizes]


class InheritanceError(ValueError):
    """A subclass changes some of the methods that define a function, and inherits others that no longer fit."""


class Inheriting:
    """A function whose subclasses keep its shortcuts only while they are the same function."""

    #: The methods that say which function it is, and the attributes that merely follow from that.
    _defining: ClassVar[tuple[str, ...]]
    _shortcuts: ClassVar[tuple[str, ...]]
    #: In a user's class that overrides a defining method of one of ours, that one of ours.
    _parent: ClassVar[type | None] = None

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        ours = [kind for kind in cls.__mro__ if is_ours(kind) and hasattr(kind, "_defining")]
        if ours and not getattr(ours[0], "__abstractmethods__", ()) and cls._overridden(ours[0], cls._defining):
            cls._parent = ours[0]
            for name in set(cls._shortcuts) - cls._overridden(ours[0], cls._shortcuts):
                setattr(cls, name, _Shortcut(cls, name, ours[-1]))

    @classmethod
    def _overridden(cls, parent: type | None, names: Iterable[str]) -> set[str]:
        return {name for name in names if getattr_static(cls, name) is not getattr_static(parent, name)}

    def _is_unproven(self, name: str) -> bool:
        """Whether `name` is an inherited shortcut, and this instance has yet to be compared with its parent."""
        return bool(self._parent) and "_is_changed" not in vars(self) and type(getattr_static(self, name)) is _Shortcut

    def _stand_in(self) -> Any:
        """A copy to probe, so that no counter of this one moves."""
        twin = copy(self)
        vars(twin)["_is_changed"] = False
        return twin

    def _differs(self, calls: Iterable[tuple[Any, ...]]) -> bool:
        """Whether any of these calls, each a method's name and its arguments, has another answer than the parent's."""
        twin, overridden = self._stand_in(), self._overridden(self._parent, self._defining)
        with np.errstate(all="ignore"):
            for name, *arguments in (call for call in calls if call[0] in overridden):
                theirs, found = getattr(self._parent, name)(twin, *arguments), getattr(twin, name)(*arguments)
                noise = 1e-12 * np.abs(theirs).max(initial=0.0, where=np.isfinite(theirs))
                if not np.allclose(found, theirs, rtol=0.0, atol=noise, equal_nan=True):
                    return True
        return False

    def _refuse_inherited(self) -> None:
        """Raise an error for defining methods that disagree, if some of them are the parent's."""
        own = self._overridden(self._parent, self._defining)
        if self._parent and (inherited := [name for name in self._defining if name not in own]):
            raise InheritanceError(
                f"{type(self).__name__} changes {' and '.join(sorted(own))}, but inherits {' and '.join(inherited)} "
                f"from {self._parent.__name__}, and they disagree. Override them all. {CHECKS_ADVICE}"
            )


class _Shortcut:
    """An attribute that `heir` inherits as usual; or takes from `base`, if the instance `_is_changed`."""

    def __init__(self, heir: type[Any], name: str, base: type) -> None:
        self.heir, self.name, self.base = heir, name, base

    def __set_name__(self, heir: type, name: str) -> None:
        self.heir = heir  # a dataclass with slots is made anew from its attributes

    def __get__(self, instance: Any, owner: type) -> Any:
        if not getattr(instance, "_is_changed", False):
            return getattr(super(self.heir, owner if instance is None else instance), self.name)
        if hasattr(default := vars(self.base)[self.name], "__get__"):
            return default.__get__(instance, owner)
        return vars(instance).get(self.name, default)  # the comparison may have just measured it
