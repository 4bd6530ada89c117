# Sourced by the other scripts. Makes a virtual environment in the checkout, and puts it on PATH.
# PYTHON chooses the interpreter. With LOWEST=1 it is a separate one, which has the lowest versions
# that pyproject.toml allows. The environment is updated when pyproject.toml changes.

root="$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)"

find_python() {
    for candidate in ${PYTHON:-python3 python3.13 python3.12 python3.11}; do
        if "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            echo "$candidate"
            return
        fi
    done
    echo "bayesmort needs Python 3.11 or later. Set PYTHON to one." >&2
    return 1
}

# use_environment [EXTRA]
use_environment() {
    local python venv stamp constraints
    python="$(find_python)"
    venv="$root/.venv-$("$python" -c 'import sys; print("%d.%d" % sys.version_info[:2])')${LOWEST:+-lowest}"
    stamp="$venv/installed-${1:-base}.toml"
    if ! cmp -s "$root/pyproject.toml" "$stamp"; then
        echo "Installing into $venv" >&2
        [ -x "$venv/bin/pip" ] || "$python" -m venv "$venv"
        if [ -n "${LOWEST:-}" ]; then
            constraints="$venv/lowest.txt"
            "$python" "$root/scripts/lowest_versions.py" >"$constraints"
        fi
        "$venv/bin/python" -m pip install --quiet --disable-pip-version-check \
            ${constraints:+--constraint "$constraints"} --editable "$root${1:+[$1]}" >&2
        cp "$root/pyproject.toml" "$stamp"
    fi
    export PATH="$venv/bin:$PATH"
}
