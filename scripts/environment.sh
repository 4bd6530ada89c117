# Sourced by the other scripts. Makes a virtual environment in the checkout, and puts it on PATH.
# PYTHON chooses the interpreter. The environment has the versions in constraints.txt, and is updated
# when that or pyproject.toml changes. With LOWEST=1 it is a separate one, which has the lowest
# versions that pyproject.toml allows. With INSTALLER=pip, uv is not tried.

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

# install_with_uv VENV ARGUMENT...
# uv takes seconds where pip takes over a minute. If there is none, pip first fetches it.
install_with_uv() {
    local venv="$1" uv index
    shift
    [ "${INSTALLER:-uv}" = uv ] || return 1
    uv="$(command -v uv || echo "$venv/bin/uv")"
    [ -x "$uv" ] || install_with_pip "$venv" uv || return 1
    # uv does not read pip's settings, so it is told of a mirror.
    index="${PIP_INDEX_URL:-$("$venv/bin/python" -m pip config get global.index-url 2>/dev/null || true)}"
    if [ -n "$index" ] && [ -z "${UV_DEFAULT_INDEX:-}${UV_INDEX_URL:-}" ]; then
        local -x UV_INDEX_URL="$index"
    fi
    # Python could not keep its own bytecode then, and would compile the libraries at each start.
    "$uv" pip install --quiet ${PYTHONDONTWRITEBYTECODE:+--compile-bytecode} --python "$venv/bin/python" "$@"
}

# install_with_pip VENV ARGUMENT...
install_with_pip() {
    "$1/bin/python" -m pip install --quiet --disable-pip-version-check "${@:2}"
}

# use_environment [EXTRA]
use_environment() {
    local python venv stamp
    python="$(find_python)"
    venv="$root/.venv-$("$python" -c 'import sys; print("%d.%d" % sys.version_info[:2])')${LOWEST:+-lowest}"
    stamp="$venv/installed-${1:-base}.txt"
    if ! cat "$root/pyproject.toml" "$root/constraints.txt" | cmp -s - "$stamp"; then
        echo "Installing into $venv" >&2
        [ -x "$venv/bin/pip" ] || "$python" -m venv "$venv"
        if [ -n "${LOWEST:-}" ]; then
            "$python" "$root/scripts/lowest_versions.py" >"$venv/versions.txt"
        else
            cp "$root/constraints.txt" "$venv/versions.txt"
        fi
        (
            cd "$venv" # uv would split a constraints file's path at a space
            set -- --constraint versions.txt --editable "$root${1:+[$1]}"
            install_with_uv "$venv" "$@" || install_with_pip "$venv" "$@"
        ) >&2 || return 1
        cat "$root/pyproject.toml" "$root/constraints.txt" >"$stamp"
    fi
    export PATH="$venv/bin:$PATH"
}
