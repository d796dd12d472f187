import pytest

from kmodes_spark.spark.reading import staging


@pytest.fixture(autouse=True)
def case_sensitive(request):
    """As in the commands' own session."""
    if "spark" not in request.fixturenames:
        yield
        return
    conf = request.getfixturevalue("spark").conf
    before = conf.get("spark.sql.caseSensitive")
    conf.set("spark.sql.caseSensitive", "true")
    yield
    conf.set("spark.sql.caseSensitive", before)


@pytest.fixture
def as_large(monkeypatch):
    """Small files take the route of large ones."""
    monkeypatch.setattr(staging, "SMALL_INPUT_BYTES", 0)


@pytest.fixture(params=["small", "large"])
def either_size(request):
    if request.param == "large":
        request.getfixturevalue("as_large")


@pytest.fixture(scope="session")
def remote(spark, tmp_path_factory):
    """A local folder, and its address on a Hadoop file system that Python cannot open by itself."""
    folder = tmp_path_factory.mktemp("remote")
    spark.sparkContext._jsc.hadoopConfiguration().set(
        "fs.viewfs.mounttable.tests.link./data", folder.as_uri()
    )
    return folder, "viewfs://tests/data"
