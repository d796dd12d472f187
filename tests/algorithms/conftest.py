import pytest

from kmodes_spark.kernels import dispatch


@pytest.fixture(params=[True, False], ids=["numba", "numpy"])
def twin(request, monkeypatch):
    monkeypatch.setattr(dispatch, "_is_worth_compiling", lambda name: request.param)
