"""Modules that load when first used, so that a stored lookup starts without NumPy."""

from collections.abc import Callable
from importlib import import_module
from types import ModuleType


def submodules_on_demand(package: str) -> Callable[[str], ModuleType]:
    """A `__getattr__` for the package, which imports each of its modules as it is asked for."""

    def load(name: str) -> ModuleType:
        try:
            return import_module(f"{package}.{name}")
        except ModuleNotFoundError as error:
            if error.name != f"{package}.{name}":
                raise
            raise AttributeError(f"module {package!r} has no attribute {name!r}") from None

    return load
