# `prepare EXTRAS [REQUIREMENTS]` installs the checkout into .venv and activates it. Source this file.
# KMODES_VENV names another folder, and PYTHON another interpreter to make it with.
ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
# Tests run in two processes, each with its own Spark session. A file's tests stay together, since they share
# fixtures. Files keep their order: by default those with few tests, which are the longest, would be left for the end.
IN_PARALLEL=(-n 2 --dist loadfile --no-loadscope-reorder)

has_java() {
    "${JAVA_HOME:+$JAVA_HOME/bin/}java" -version >/dev/null 2>&1
}

prepare() {
    local extras=$1 venv=${KMODES_VENV:-$ROOT/.venv} python=${PYTHON:-python3}
    local stamp=$venv/installed-${extras:-base}
    shift
    if [ ! -x "$venv/bin/pip" ]; then
        if ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 10))' || ! "$python" -m venv "$venv"; then
            echo "Error: Python 3.10 or later is needed, with its venv module (Debian: python3-venv)." >&2
            exit 1
        fi
    fi
    if ! cmp -s "$ROOT/pyproject.toml" "$stamp"; then
        echo "Installing into $venv. This happens once, and takes a few minutes." >&2
        "$venv/bin/pip" install --quiet --disable-pip-version-check --editable "$ROOT${extras:+[$extras]}" "$@" >&2
        cp "$ROOT/pyproject.toml" "$stamp"
    fi
    export PATH=$venv/bin:$PATH PYSPARK_PYTHON=$venv/bin/python SPARK_LOCAL_IP=${SPARK_LOCAL_IP:-127.0.0.1}
    unset SPARK_HOME PYSPARK_DRIVER_PYTHON  # use the Spark that was just installed
}
