import pytest

from kmodes_spark.files.publishing import locks, transaction
from kmodes_spark.files.publishing.places import LocalPlace
from tests.output.results import StorePlace


@pytest.fixture(autouse=True)
def short_waits(monkeypatch):
    monkeypatch.setattr(locks, "GRACE_SECONDS", 0.1)
    monkeypatch.setattr(locks, "BEAT_SECONDS", 0.01)


@pytest.fixture(params=["exchange", "renames", "object store"])
def place(request, monkeypatch):
    """Makes a path into a place on each kind of file system."""
    if request.param == "renames":
        monkeypatch.setattr(transaction, "exchange", lambda staging, output: False)
    return StorePlace if request.param == "object store" else LocalPlace
