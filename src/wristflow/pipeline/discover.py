"""Find the classes that the modules of a package define, so that nothing has to list them."""

import importlib
import inspect
import pkgutil
from typing import TypeVar

T = TypeVar("T")


def classes_in(package: str, base: type[T]) -> list[type[T]]:
    """The concrete subclasses of `base`, from each module whose name does not begin with an underscore."""
    found = []
    for info in pkgutil.iter_modules(importlib.import_module(package).__path__):
        if not info.name.startswith("_"):
            module = importlib.import_module(f"{package}.{info.name}")
            for _, member in inspect.getmembers(module, inspect.isclass):
                if (
                    member.__module__ == module.__name__
                    and issubclass(member, base)
                    and not inspect.isabstract(member)
                ):
                    found.append(member)
    return found
