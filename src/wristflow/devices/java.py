"""Whether Java is there. Only actipy's own readers need it."""

import shutil

from wristflow.errors import ConfigError


def require_java() -> None:
    if shutil.which("java") is None:
        raise ConfigError(
            "epochs.engine: actipy needs Java 8 or later, and there is no `java` on the PATH. "
            "Install it, or use epochs.engine: native"
        )
