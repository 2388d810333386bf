"""The stages: each is one file here, with a subclass of `base.Stage`. Nothing else lists them."""

import functools
from graphlib import TopologicalSorter

from wristflow.pipeline.discover import classes_in
from wristflow.pipeline.stages.base import Stage


@functools.cache
def all_stages() -> dict[str, type[Stage]]:
    """Every stage by name, parents first."""
    stages = {stage.name: stage for stage in classes_in(__name__, Stage)}  # type: ignore[type-abstract]
    order = TopologicalSorter({name: stages[name].parents for name in sorted(stages)}).static_order()
    return {name: stages[name] for name in order}


def with_ancestors(names: set[str]) -> set[str]:
    """Some stages, and all that can come before them."""
    found = set(names)
    for name, stage in reversed(all_stages().items()):
        if name in found:
            found.update(stage.parents)
    return found
