import pytest

from kmodes_spark.spark.reading import copies


@pytest.fixture(autouse=True)
def case_sensitive(request):
    """As in the commands' own session."""
    if not request.node.get_closest_marker("spark"):
        yield
        return
    conf = request.getfixturevalue("spark").conf
    before = conf.get("spark.sql.caseSensitive")
    conf.set("spark.sql.caseSensitive", "true")
    yield
    conf.set("spark.sql.caseSensitive", before)


@pytest.fixture(params=["memory", pytest.param("spark", marks=pytest.mark.spark)])
def backend(request):
    """What `load` takes: the session, or None for memory."""
    return request.getfixturevalue("spark") if request.param == "spark" else None


@pytest.fixture(
    params=["memory", *(pytest.param(each, marks=pytest.mark.spark) for each in ("copy", "in place"))]
)
def any_route(request):
    """As `backend`, with both of Spark's ways to read text."""
    if request.param == "in place":
        request.getfixturevalue("as_large")
    return None if request.param == "memory" else request.getfixturevalue("spark")


@pytest.fixture
def as_large(monkeypatch):
    """Small files take the route of large ones."""
    monkeypatch.setattr(copies, "SMALL_INPUT_BYTES", 0)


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
