"""From the settings to the nodes of a run. A node is a stage with resolved settings.

Analyses that resolve to the same node share it. Its artefacts are in the folder of the first of them. A
stage that reads a recording's metadata has a node for each analysis, and equal artefacts are hard links.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field

from wristflow.pipeline.hashing import digest, digest_text
from wristflow.pipeline.plan import borrowing
from wristflow.pipeline.run_config import Analysis, RunConfig
from wristflow.pipeline.stages import all_stages
from wristflow.pipeline.stages.base import RecordingInput, Stage
from wristflow.pipeline.store.paths import Layout, prefix, stem
from wristflow.pipeline.store.state import NodeName, RecordingState


@dataclass(eq=False)
class Node:
    stage: Stage
    analysis: str  # the first that has it
    position: int  # in `Graph.nodes`
    parents: dict[str, "Node"]  # by stage
    settings_hash: str
    fallback: borrowing.Source | None  # where a recording without a calibration may borrow one
    folder: str = field(init=False)
    parent_folders: tuple[str, ...] = field(init=False)
    required_folders: tuple[str, ...] = field(init=False)  # of the parents that it cannot do without
    companions: tuple[str, ...] = field(init=False)

    def __post_init__(self) -> None:
        model = self.stage.model
        self.folder = prefix(self.analysis) + self.stage.name + (f"/{stem(model.name)}" if model else "")
        self.parent_folders = tuple(parent.folder for parent in self.parents.values())
        self.required_folders = tuple(p.folder for p in self.parents.values() if not p.stage.optional)
        self.companions = self.stage.companions

    @property
    def name(self) -> NodeName:
        return NodeName(self.stage.name, self.folder, self.stage.optional)

    def key(self, recording: RecordingInput) -> str:
        """A hash of all that the node reads for a recording, and of nothing more."""
        return digest_text("\n".join([self.settings_hash, *self.stage.key_parts(self, recording)]))

    def files(self, layout: Layout, identifier: str, folder: str = "") -> list[str]:
        """A recording's files, here or in another `folder` of the same stage."""
        return layout.files(folder or self.folder, identifier, self.companions)

    def can_run(self, state: RecordingState) -> bool:
        """Whether the parents have their outcomes, and none has failed that it cannot do without."""
        outcomes = state.outcomes
        for folder in self.parent_folders:
            outcome = outcomes.get(folder)
            if outcome is None or (outcome.reason and folder in self.required_folders):
                return False
        return True


class Graph:
    def __init__(self, run: RunConfig) -> None:
        self.nodes: list[Node] = []  # parents first
        self._known: dict[str, Node] = {}
        self.analyses = {name: self._add(name, analysis) for name, analysis in run.analyses.items()}

    def _add(self, name: str, analysis: Analysis) -> dict[str, Node]:
        config, nodes = analysis.config, dict[str, Node]()
        for kind in (kind for kind in all_stages().values() if kind.is_used(config)):
            stage = kind(config, analysis.models.get(kind.name))
            parents = {parent: nodes[parent] for parent in stage.used_parents if parent in nodes}
            fallback = (
                borrowing.source(config, parents["calibration"].folder) if "calibration" in parents else None
            )
            settings_hash = digest(kind.name, stage.algorithm_version, stage.settings())
            node = Node(stage, name, len(self.nodes), parents, settings_hash, fallback)
            identity = digest(
                settings_hash, node.parent_folders, fallback, name if kind.reads_metadata else None
            )
            nodes[kind.name] = self._known.setdefault(identity, node)
            if nodes[kind.name] is node:
                self.nodes.append(node)
        return nodes

    def names(self, analysis: str) -> list[NodeName]:
        return [node.name for node in self.analyses[analysis].values()]

    def with_descendants(self, nodes: Iterable[Node]) -> list[Node]:
        found = set(nodes)
        for node in self.nodes:
            if not found.isdisjoint(node.parents.values()):
                found.add(node)
        return [node for node in self.nodes if node in found]

    def twins(self, node: Node) -> list[Node]:
        """Earlier nodes with the same settings, whose artefacts may also be this node's."""
        return [other for other in self.nodes[: node.position] if other.settings_hash == node.settings_hash]
