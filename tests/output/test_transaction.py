import json
import os
import stat

import pytest

from kmodes_spark.errors import InputError
from kmodes_spark.files.locations import LocalLocation
from kmodes_spark.files.publishing.transaction import transaction
from tests.output.results import fill, publish, snapshot, whole_result

ASSIGN_FILES = ("assignments/part-0-{}", "report.json")


@pytest.fixture
def output(tmp_path):
    return tmp_path / "out"


def test_the_old_result_stays_until_the_new_one_is_complete(place, output):
    publish(place(output), "old")
    with transaction(place(output), overwrite=True) as staging:
        assert staging.children() == []
        fill(staging, "new")
        assert whole_result(output) == "old"
    assert whole_result(output) == "new"
    assert os.listdir(output.parent) == ["out"]


def test_an_empty_folder_needs_no_overwrite(place, output):
    output.mkdir()
    publish(place(output), "new", overwrite=False)
    assert whole_result(output) == "new"


def test_an_existing_result_is_refused_without_overwrite(place, output):
    publish(place(output), "old")
    before = snapshot(output.parent)
    with pytest.raises(InputError, match="Add --overwrite"), transaction(place(output), overwrite=False):
        pytest.fail("The refusal comes before any work")
    assert snapshot(output.parent) == before


@pytest.mark.parametrize(
    "files",
    [
        {"_SUCCESS": "", "part-0.parquet": "rows"},
        {"report.json": '{"format_version": 1}', "report.html": "", "_SUCCESS": ""},
        {"_manifest.json": '{"written_by": "another tool", "run": "1", "entries": []}'},
        {"_manifest.json": "[1"},
        {".hidden": "mine"},
    ],
)
def test_overwrite_refuses_a_folder_that_is_not_ours(place, output, files):
    output.mkdir()
    for name, text in files.items():
        (output / name).write_text(text)
    with pytest.raises(InputError, match="not a kmodes-spark result"):
        publish(place(output), "new")
    assert snapshot(output) == files
    assert os.listdir(output.parent) == ["out"]


def test_a_file_is_refused_as_the_output_and_as_its_parent(place, output):
    output.write_text("mine")
    with pytest.raises(InputError, match="is a file"):
        publish(place(output), "new")
    with pytest.raises(InputError, match="Cannot write to"):
        publish(place(output / "below"), "new")
    assert snapshot(output.parent) == {"out": "mine"}


def test_a_folder_that_someone_fills_during_the_run_is_left_alone(place, output):
    with (
        pytest.raises(InputError, match="not a kmodes"),
        transaction(place(output), overwrite=True) as staging,
    ):
        fill(staging, "new")
        output.mkdir(exist_ok=True)
        (output / "thesis.txt").write_text("mine")
    assert snapshot(output.parent) == {"out": None, "out/thesis.txt": "mine"}


def test_files_that_a_user_added_survive_an_overwrite(place, output):
    publish(place(output), "old")
    added = ("notes.txt", "plots/sizes.png", "model/README", "assignments/.DS_Store")
    with transaction(place(output), overwrite=True) as staging:
        fill(place(output), "mine", added)
        fill(staging, "new")
    assert [(output / name).read_text() for name in added] == ["mine"] * 4
    assert whole_result(output, added) == "new"


def test_a_users_file_is_renamed_when_the_new_result_needs_its_name(place, output):
    publish(place(output), "old", files=ASSIGN_FILES)
    fill(place(output), "mine", ("report.html", "model/model.json"))
    publish(place(output), "new")
    assert (output / "report.html.kept-1").read_text() == "mine"
    assert (output / "model.kept-1" / "model.json").read_text() == "mine"
    assert whole_result(output, ("report.html.kept", "model.kept")) == "new"


def test_parts_of_the_old_result_that_the_new_one_lacks_are_removed(place, output):
    publish(place(output), "old")
    publish(place(output), "new", files=ASSIGN_FILES)
    entries = ["_SUCCESS", "_manifest.json", "assignments", "assignments/part-0-new", "report.json"]
    assert sorted(snapshot(output)) == entries
    assert json.loads((output / "_manifest.json").read_text())["entries"] == entries


def test_a_users_file_among_the_rows_is_refused_so_that_it_never_mixes_with_new_rows(place, output):
    publish(place(output), "old")
    (output / "assignments" / "compacted.parquet").write_text("mine")
    with pytest.raises(InputError, match=r"compacted\.parquet was not written by"):
        publish(place(output), "new")
    assert whole_result(output, ("assignments/compacted",)) == "old"


def test_a_result_that_lost_its_success_file_can_be_overwritten(place, output):
    publish(place(output), "old")
    (output / "_SUCCESS").unlink()
    publish(place(output), "new")
    assert whole_result(output) == "new"


def test_a_link_inside_the_output_is_kept_and_never_followed(output, tmp_path):
    publish(LocalLocation(output), "old")
    fill(LocalLocation(tmp_path), "mine", ("elsewhere/file",))
    (output / "link").symlink_to(tmp_path / "elsewhere")
    publish(LocalLocation(output), "new")
    assert (output / "link").is_symlink()
    assert (output / "link" / "file").read_text() == "mine"


def test_a_private_output_folder_stays_private(place, output):
    output.mkdir(mode=0o700)
    publish(place(output), "old")
    publish(place(output), "new")
    assert stat.S_IMODE(output.stat().st_mode) == 0o700


def test_the_current_folder_is_filled_in_place(output, monkeypatch):
    output.mkdir()
    monkeypatch.chdir(output)
    publish(LocalLocation(output), "old")
    publish(LocalLocation(output), "new")
    assert whole_result(".") == "new"


def test_a_mount_point_is_filled_from_within(output, monkeypatch):
    (output / "lost+found").mkdir(parents=True)
    monkeypatch.setattr(os.path, "ismount", lambda path: path == output)
    with transaction(LocalLocation(output), overwrite=False) as staging:
        assert os.listdir(output.parent) == ["out"]
        fill(staging, "new")
    assert whole_result(output) == "new"
    assert (output / "lost+found").is_dir()
