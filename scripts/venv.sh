# Sourced by the other scripts: `use_venv PINS` makes .venv under a file of pins in envs/, and activates it.
# $PYTHON chooses the interpreter, and $WRISTFLOW_VENV another place for the environment.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venv=${WRISTFLOW_VENV:-$root/.venv}

find_python() {
    for candidate in ${PYTHON:-python3 python3.13 python3.12 python3.11 python}; do
        if "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            command -v "$candidate"
            return
        fi
    done
    echo "wristflow needs Python 3.11 or later. If it is not on the PATH, set PYTHON to it." >&2
    return 1
}

use_venv() {
    local pins=$1 python wanted
    wanted=$({ echo "$root"; cat "$root"/envs/requirements*.txt "$root/pyproject.toml"; } | cksum)
    if [ "$(cat "$venv/.$pins" 2>/dev/null)" != "$wanted" ]; then
        echo "Installing wristflow and its pinned libraries in $venv" >&2
        if ! "$venv/bin/python" -m pip --version >/dev/null 2>&1; then
            python=$(find_python)
            "$python" -m venv "$venv"
        fi
        if ! "$venv/bin/python" -m pip install --disable-pip-version-check \
            -r "$root/envs/$pins" -e "$root" >"$venv/install.log" 2>&1; then
            tail -n 20 "$venv/install.log" >&2
            echo "The installation failed. All that pip said is in $venv/install.log" >&2
            return 1
        fi
        echo "$wanted" | tee "$venv/.requirements.txt" >"$venv/.$pins"
    fi
    export VIRTUAL_ENV=$venv PATH=$venv/bin:$PATH
}
