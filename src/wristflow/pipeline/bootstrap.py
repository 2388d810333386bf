"""`python -I bootstrap.py -m MODULE ARGUMENT...` runs a module of this copy of wristflow in any Python.

Putting the package's parent folder on the path would also bring in the libraries installed beside it.
"""

import importlib.util
import runpy
import sys
from pathlib import Path


def main() -> None:
    spec = importlib.util.spec_from_file_location("wristflow", Path(__file__).parent.parent / "__init__.py")
    assert spec and spec.loader
    sys.modules["wristflow"] = package = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(package)
    module = sys.argv[2]
    del sys.argv[1:3]
    runpy.run_module(module, run_name="__main__", alter_sys=True)


if __name__ == "__main__":
    main()
