"""Standing between the library and its kernels: to record real calls for replay, or to plant a slowdown."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from time import perf_counter
from types import ModuleType, SimpleNamespace
from typing import Any
from unittest.mock import patch

import numpy as np

import sievekit.core.prox  # noqa: F401  (with the package, this loads every caller of a kernel)

_PACKAGE = "sievekit.core.kernels."


def _is_kernel(value: Any) -> bool:
    return hasattr(value, "py_func") and value.__module__.startswith(_PACKAGE)


def _public_kernels(module: ModuleType) -> dict[str, Any]:
    kernels = {name: value for name, value in vars(module).items() if _is_kernel(value) and not name.startswith("_")}
    return {name: kernel for name, kernel in kernels.items() if kernel.__module__ == module.__name__}


def _uses() -> Iterator[tuple[ModuleType, str, Any]]:
    """Each name by which the rest of the library holds a kernel or a module of kernels."""
    for module_name, module in list(sys.modules.items()):
        if module_name.startswith("sievekit.") and not f"{module_name}.".startswith(_PACKAGE):
            for name, value in list(vars(module).items()):
                if _is_kernel(value) or (isinstance(value, ModuleType) and value.__name__.startswith(_PACKAGE)):
                    yield module, name, value


def kernel_names() -> list[str]:
    """The compiled functions that the library calls from Python."""
    found = ([value.__name__] if _is_kernel(value) else _public_kernels(value) for *_, value in _uses())
    return sorted({name for names in found for name in names})


@contextmanager
def intercepted(handler: Callable[..., Any]) -> Iterator[None]:
    """Turn each call of a kernel into `handler(kernel, *arguments)`. The kernels' own modules are left for Numba."""
    with ExitStack() as stack:
        for module, name, value in list(_uses()):
            if _is_kernel(value):
                stand_in: Any = partial(handler, value)
            else:
                handled = {key: partial(handler, kernel) for key, kernel in _public_kernels(value).items()}
                stand_in = SimpleNamespace(**vars(value) | handled)
            stack.enter_context(patch.object(module, name, stand_in))
        yield


def call(planted: str | None, kernel: Any, *arguments: Any) -> Any:
    """Call `kernel`, which takes three times as long if it is the one named `planted`."""
    if kernel.__name__ != planted:
        return kernel(*arguments)
    start = perf_counter()
    result = kernel(*arguments)
    end = start + 3.0 * (perf_counter() - start)
    while perf_counter() < end:
        pass
    return result


def _arrays(arguments: Any) -> list[np.ndarray]:
    if isinstance(arguments, tuple):
        return [array for each in arguments for array in _arrays(each)]
    return [arguments] if isinstance(arguments, np.ndarray) else []


def _copied(arguments: Any) -> Any:
    """Read-only arrays are shared: a writable copy would make Numba compile a signature that is never used."""
    if isinstance(arguments, tuple):
        return tuple(map(_copied, arguments))
    return arguments.copy(order="K") if isinstance(arguments, np.ndarray) and arguments.flags.writeable else arguments


class Recorder:
    """A handler for `intercepted` that keeps each kernel's first call on its largest arguments."""

    def __init__(self) -> None:
        self._calls: dict[str, tuple[int, Any, tuple[Any, ...]]] = {}

    def __call__(self, kernel: Any, *arguments: Any) -> Any:
        size = sum(array.size for array in _arrays(arguments))
        if size > self._calls.get(kernel.__name__, (-1,))[0]:
            self._calls[kernel.__name__] = size, kernel, _copied(arguments)
        return kernel(*arguments)

    def __contains__(self, name: str) -> bool:
        return name in self._calls

    def replay(self, name: str, planted: str | None) -> tuple[Callable[[], None], Callable[[], Any]]:
        """A function that restores the arrays that the kernel writes to, and one that repeats the call."""
        _, kernel, recorded = self._calls[name]
        arguments = _copied(recorded)
        kernel(*arguments)
        pairs = zip(_arrays(arguments), _arrays(recorded), strict=True)
        written = [(array, original) for array, original in pairs if array.tobytes() != original.tobytes()]

        def restore() -> None:
            for array, original in written:
                np.copyto(array, original)

        return restore, partial(call, planted, kernel, *arguments)
