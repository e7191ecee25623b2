"""A penalty's parameters, as scikit-learn's searches read and set them."""

import inspect
from copy import copy, deepcopy
from functools import cache, cached_property
from types import MemberDescriptorType
from typing import Any, Self

import numpy as np


@cache
def parameter_names(kind: type) -> tuple[str, ...]:
    """Those of the constructor, and of its parent's if it passes keywords on."""
    names: list[str] = []
    for base in (base for base in kind.__mro__[:-1] if "__init__" in vars(base)):
        parameters = list(inspect.signature(vars(base)["__init__"]).parameters.values())[1:]
        names += [each.name for each in parameters if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)]
        if not any(each.kind is each.VAR_KEYWORD for each in parameters):
            break
    return tuple(dict.fromkeys(names))


class Parameters:
    """An object that keeps each argument of its constructor as an attribute of the same name."""

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The parameters by name. If `deep`, those of a penalty within too, as `penalty__alpha`."""
        kind: type = type(self)
        params = {name: getattr(self, name) for name in parameter_names(kind) if hasattr(self, name)}
        for name, value in list(params.items()):
            if deep and isinstance(value, Parameters):
                params |= {f"{name}__{key}": inner for key, inner in value.get_params().items()}
        return params

    def set_params(self, **params: Any) -> Self:
        """Become what the constructor makes with these parameters changed, and return self.

        A penalty within is replaced by a changed copy.
        """
        kind: type = type(self)
        old = self.get_params(deep=False)
        new = old | {key: value for key, value in params.items() if key in old}
        for name in dict.fromkeys(key.partition("__")[0] for key in params if key not in old):
            inner = {key.partition("__")[2]: value for key, value in params.items() if key.startswith(f"{name}__")}
            if not (inner and isinstance(new.get(name), Parameters)):
                raise ValueError(f"Cannot set {name!r} of {kind.__name__}, which has {list(self.get_params())}.")
            new[name] = copy(new[name]).set_params(**inner)
        again = kind(**old).get_params(deep=False) if len(old) == len(parameter_names(kind)) else None
        if again is None or not all(_is_same(again[name], old[name]) for name in old):
            raise ValueError(f"set_params needs {kind.__name__} to keep each argument, unchanged, under its own name.")
        self._become(kind(**new))
        return self

    def _become(self, fresh: "Parameters") -> None:
        """Take the attributes of `fresh`, and forget what was computed from the old ones."""
        for name, attribute in inspect.getmembers_static(type(self)):
            if isinstance(attribute, cached_property):
                vars(self).pop(name, None)
            elif isinstance(attribute, MemberDescriptorType) and hasattr(fresh, name):  # one of `__slots__`
                attribute.__set__(self, getattr(fresh, name))
        vars(self).update(vars(fresh))

    def __sklearn_clone__(self) -> Self:
        return deepcopy(self)  # unlike a call of the constructor, this suits any class


def _is_same(first: Any, second: Any) -> bool:
    return first is second or np.array_equal(first, second)
