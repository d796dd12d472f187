"""A model's folder, with no JVM and through Hadoop."""

import pytest

from kmodes_spark.errors import InputError
from kmodes_spark.files.locations import local
from kmodes_spark.files.models import read_model, save_model
from kmodes_spark.model_format import to_json
from kmodes_spark.spark.internals import locator
from tests.test_formats import FORMAT_1


@pytest.fixture(params=["local", pytest.param("hadoop", marks=pytest.mark.spark)])
def folder(request, tmp_path):
    if request.param == "local":
        return local(tmp_path / "model")
    view = request.getfixturevalue("view")
    return locator(request.getfixturevalue("spark"))(f"{view}/model")


def test_a_model_is_saved_read_and_replaced_only_on_request(folder):
    model = read_model(local(FORMAT_1))
    with pytest.raises(InputError, match="There is no model"):
        read_model(folder)
    (folder / "model.json").make_folder()  # As Spark Connect writes it.
    (folder / "model.json/part-00000").write_text(to_json(model))
    assert to_json(read_model(folder.parent)) == to_json(model)
    with pytest.raises(InputError, match="already holds a model"):
        save_model(folder, model, overwrite=False)
    for _ in "a folder", "a file":
        save_model(folder, model, overwrite=True)
        assert [each.name for each in folder.children()] == ["model.json"]
        assert to_json(read_model(folder)) == to_json(model)
    with pytest.raises(InputError, match="is not a model"):
        save_model(folder.parent, model, overwrite=True)
