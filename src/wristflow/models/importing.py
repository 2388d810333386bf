"""Import a model file of any of Oxford's tools. Which tool wrote it is told from its content."""

import pkgutil
from pathlib import Path

from wristflow.models.card import Card
from wristflow.models.catalogue import PUBLISHED
from wristflow.models.unpacking import first_bytes
from wristflow.models.unpickle import reading

_TAR_MAGIC = slice(257, 262)


def import_model(path: Path, out: Path) -> Card:
    """Write ActiNet's or stepcount's joblib file, or accelerometer's tar archive, as a model folder."""
    tool = _tool_of(path)
    importer = next(model.importer for model in PUBLISHED.values() if model.tool == tool)
    return pkgutil.resolve_name(importer)(path, out)


def _tool_of(path: Path) -> str:
    with reading(path, "a model of ActiNet, accelerometer or stepcount") as file:
        start = file.read(_TAR_MAGIC.stop)
        if start[_TAR_MAGIC] != b"ustar":
            file.seek(0)
            start = first_bytes(file, _TAR_MAGIC.stop)
    if start[_TAR_MAGIC] == b"ustar":
        return "accelerometer"
    return "stepcount" if b"stepcount." in start[:64] else "ActiNet"  # a pickle begins by naming its class
