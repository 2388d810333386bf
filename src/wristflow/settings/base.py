"""What all sections of the config share."""

from typing import Any, ClassVar, Literal, Self

from pydantic import BaseModel, ConfigDict

Protocol = Literal["ukb", "actinet", "accelerometer", "ggir"]


class Section(BaseModel):
    """A group of settings. Each is a `Field` with a description, from which the docs are made.

    The fields' defaults are those of `protocol: ukb`; `PROTOCOLS` holds what another protocol changes.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    PROTOCOLS: ClassVar[dict[str, dict[str, Any]]] = {}

    @classmethod
    def of(cls, protocol: Protocol, **settings: Any) -> Self:
        """The protocol's defaults, under the given settings."""
        return cls(**merged(cls.PROTOCOLS.get(protocol, {}), settings))


def merged(defaults: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    """`given` laid over `defaults`, section by section."""
    result = dict(defaults)
    for name, value in given.items():
        both = isinstance(value, dict) and isinstance(result.get(name), dict)
        result[name] = merged(result[name], value) if both else value
    return result
