"""A model's folder, on any file system."""

from collections.abc import Callable

from kmodes_spark.errors import InputError
from kmodes_spark.files.globs import matches
from kmodes_spark.files.locations import Locate, Location, failure
from kmodes_spark.files.publishing.manifest import MANIFEST, SUCCESS
from kmodes_spark.files.secrets import without_secrets
from kmodes_spark.model.model import Model
from kmodes_spark.model_format import FILE_NAME, from_json, to_json


def read_parts(location: Location) -> bytes | None:
    """Read a file, or the part files that Spark wrote into a folder. Returns None if there is none."""
    try:
        status = location.status()
        if status is None:
            return None
        if not status.is_folder:
            return location.read_bytes()
        parts = [part.read_bytes() for part in location.children() if part.name.startswith("part-")]
    except OSError as error:
        raise failure(f"Cannot read {location}", error) from None
    return b"".join(parts) if parts else None


def find_model(folder: str, read: Callable[[str], bytes | None]) -> Model:
    """Load the model in its folder, or in the output that holds it. `read` takes a path inside `folder`."""
    shown = without_secrets(folder)
    for name in FILE_NAME, f"model/{FILE_NAME}":
        if (content := read(name)) is not None:
            return from_json(content, shown)
    raise InputError(f"There is no model in {shown}: expected a folder that holds {FILE_NAME}.")


def newest_model(locate: Locate, pattern: str, output: str | None) -> Location | None:
    """Find the last model, by name, that a glob matches. The run's own `output` is passed over.

    So is an output without `_SUCCESS`, which a run is still publishing or has left half done.
    """
    own = output and locate(output).resolved()
    try:
        folders = [status.location for status in matches(locate, pattern) if status.is_folder]
        for folder in reversed(folders):
            result = folder.parent if folder.name == "model" else folder
            is_whole = (result / SUCCESS).exists() or not (result / MANIFEST).exists()
            has_model = (folder / FILE_NAME).exists() or (folder / "model" / FILE_NAME).exists()
            if has_model and is_whole and result.resolved() != own:
                return folder
    except OSError as error:
        raise failure(f"Cannot read {pattern}", error) from None
    return None


def read_model(folder: Location) -> Model:
    return find_model(str(folder), lambda name: read_parts(folder / name))


def write_model(folder: Location, model: Model) -> None:
    """Write a model, and replace any in `folder`: on a local disk, in one step."""
    target = folder / FILE_NAME
    draft = folder / f".{FILE_NAME}.draft"
    folder.make_folder()
    draft.write_text(to_json(model))
    if target.is_folder() or not target.local_path:
        target.delete()
    draft.rename(target)
    if folder.local_path:
        (folder / f".{FILE_NAME}.crc").delete()  # Hadoop would hold the new file to the old checksum.


def save_model(folder: Location, model: Model, overwrite: bool) -> None:
    """Write a model as `write_model` does, but refuse a folder that holds something else."""
    if (status := folder.status()) and (not status.is_folder or folder.children()):
        if not (folder / FILE_NAME).exists():
            raise InputError(f"{folder} exists, and is not a model that can be replaced here.")
        if not overwrite:
            raise InputError(f"{folder} already holds a model. Pass overwrite=True to replace it.")
    write_model(folder, model)
