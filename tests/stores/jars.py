"""Jars and programs that only the tests use. `.ci/run` installs them."""

from pathlib import Path

import pytest

from tests.conftest import ROOT

FOLDER = ROOT / ".venv-jars"


def installed(pattern, under=FOLDER):
    """The paths that match, or a skip."""
    paths = sorted(Path(under).glob(pattern))
    if not paths:
        pytest.skip("they need the servers and jars that `.ci/run stores` installs")
    return paths
