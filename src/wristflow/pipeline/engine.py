"""Run a Snakemake workflow in this process."""

import json
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any


def snakemake(snakefile: Path, config: dict[str, Any], workdir: Path, flags: Sequence[str] = ()) -> int:
    """Run `snakefile` in `workdir` and return Snakemake's exit status.

    `flags` are Snakemake's own, and win over the defaults here: all cores, the greedy scheduler, and
    resuming without an unlock after a kill. Paths in `config` should be absolute.
    """
    from snakemake.cli import main

    workdir.mkdir(parents=True, exist_ok=True)
    # Cluster jobs read the config file too, so it goes beside the results rather than in /tmp.
    with tempfile.NamedTemporaryFile("w", dir=workdir, prefix=".config-", suffix=".json") as file:
        json.dump(config, file)
        file.flush()
        arguments = ["--snakefile", str(snakefile), "--directory", str(workdir.absolute())]
        arguments += ["--configfile", str(Path(file.name).absolute()), "--cores", "all"]
        arguments += ["--scheduler", "greedy", "--nolock", "--rerun-incomplete"]
        try:
            main([*arguments, *flags])
        except SystemExit as stop:
            return int(stop.code or 0)
    return 0
