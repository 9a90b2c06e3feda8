"""A written-out function for each test, in the file named for its family in the catalog."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from ranktables.catalog.entry import RankTest
from ranktables.catalog.registry import family_of


def function_for(test: RankTest) -> Callable[..., Any]:
    function: Callable[..., Any] = getattr(import_module(f"{__name__}.{family_of(test)}"), test.id)
    return function
