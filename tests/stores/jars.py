"""Jars and programs that only the tests use. `.ci/run` installs them."""

import socket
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


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]
