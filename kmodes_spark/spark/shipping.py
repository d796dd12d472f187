"""Making this package importable in Spark's Python workers."""

from __future__ import annotations

import atexit
import os
import weakref
import zipfile
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from kmodes_spark.files.temporary import temporary_folder
from kmodes_spark.spark.internals import is_connect

PACKAGE = Path(__file__).resolve().parent.parent
SHIP_SETTING = "spark.kmodes.shipPackage"
_served: weakref.WeakSet[Any] = weakref.WeakSet()


def setting(spark: Any, name: str) -> str:
    """Read a setting, in lower case. Empty if it has no value or default, or the platform refuses to tell."""
    try:  # Spark logs an error when it is asked for the default of a setting that it does not know
        value = spark.conf.get(name) if spark.conf.isModifiable(name) else spark.conf.get(name, "")
        return str(value).lower()
    except Exception:
        return ""


def is_local(master: str) -> bool:
    return master == "local" or master.startswith("local[")


def write_zip(path: Path) -> Path:
    """Zip the package's source, as `--py-files` takes it."""
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for file in sorted(PACKAGE.rglob("*")):
            if file.is_file() and "__pycache__" not in file.parts:
                archive.write(file, file.relative_to(PACKAGE.parent))
    return path


def ship_package(spark: Any) -> None:
    """Give the workers the driver's copy, once for each session.

    Local workers import the same files, and so share the compiled kernels. Others get a zip, unless the
    driver itself runs from one or the setting says that the executors have the package.
    """
    owner = spark if is_connect(spark) else spark.sparkContext
    if owner in _served or not PACKAGE.is_dir():
        return
    if not is_connect(spark) and is_local(owner.master):
        known = owner.environment.get("PYTHONPATH")
        owner.environment["PYTHONPATH"] = os.pathsep.join(filter(None, [known, str(PACKAGE.parent)]))
    elif setting(spark, SHIP_SETTING) != "false":
        cleanup = ExitStack()
        folder = cleanup.enter_context(temporary_folder())
        atexit.register(cleanup.close)
        archive = str(write_zip(folder / f"{folder.name}.zip"))
        if is_connect(spark):
            spark.addArtifacts(archive, pyfile=True)
        else:
            owner.addPyFile(archive)
    _served.add(owner)
