import pytest

from kmodes_spark.files.locations import LocalLocation
from kmodes_spark.files.publishing import locks, transaction
from tests.output.results import StoreLocation


@pytest.fixture(autouse=True)
def short_waits(monkeypatch):
    monkeypatch.setattr(locks, "GRACE_SECONDS", 0.1)
    monkeypatch.setattr(locks, "BEAT_SECONDS", 0.01)


@pytest.fixture(params=["exchange", "renames", "object store"])
def place(request, monkeypatch):
    """Makes a path into a place on each kind of file system."""
    if request.param == "renames":
        monkeypatch.setattr(transaction, "exchange", lambda staging, output: False)
    return StoreLocation if request.param == "object store" else LocalLocation


@pytest.fixture
def view(spark, tmp_path):
    """A viewfs:// URI for `tmp_path`: Hadoop's own mount table, which takes the path of any remote store."""
    table = f"table{abs(hash(tmp_path))}"
    key = f"fs.viewfs.mounttable.{table}.link./mount"
    spark.conf.set(key, tmp_path.as_uri())
    yield f"viewfs://{table}/mount"
    spark.conf.unset(key)
