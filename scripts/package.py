"""Build what spark-submit ships to a cluster: a zip for --py-files and, if asked, one for --archives."""

from __future__ import annotations

import argparse
import re
import shlex
import shutil
import subprocess
import sys
from importlib import metadata
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))
from kmodes_spark.spark.shipping import PACKAGE, SHIP_SETTING, write_zip

ALIAS = "libraries"  # the folder into which Spark unpacks the archive


def libraries() -> list[str]:
    """What the package needs, in the versions installed here. Not pyspark: the cluster keeps its own."""
    wanted = []
    for requirement in metadata.requires("kmodes-spark") or ():
        name = re.split(r"[^\w.-]", requirement)[0]
        if name != "pyspark" and "extra ==" not in requirement:
            wanted.append(requirement if ";" in requirement else f"{name}=={metadata.version(name)}")
    return wanted


def write_libraries(target: Path) -> None:
    """The package and its libraries, for this platform and Python."""
    shutil.rmtree(target, ignore_errors=True)
    subprocess.run(
        [sys.executable, "-m", "pip", "install", "--quiet", "--target", target, *libraries()], check=True
    )
    shutil.copytree(PACKAGE, target / PACKAGE.name, ignore=shutil.ignore_patterns("__pycache__"))


def archive_command(unpacked: Path) -> list[str]:
    """Zip the folder, and give the start of a command that puts it on the path of every process.

    Spark unpacks an archive for a driver in client mode only once its session has started, which is too late
    for the job's imports. That driver uses the folder itself.
    """
    archive = shutil.make_archive(str(unpacked), "zip", unpacked)
    settings = [
        *(
            f"spark.{each}.PYTHONPATH={ALIAS}"
            for each in ("executorEnv", "yarn.appMasterEnv", "kubernetes.driverEnv")
        ),
        f"{SHIP_SETTING}=false",
    ]
    return [
        *("env", f"PYTHONPATH={unpacked.resolve()}", "spark-submit", "--archives", f"{archive}#{ALIAS}"),
        *(word for setting in settings for word in ("--conf", setting)),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", default=Path("dist"))
    parser.add_argument("--libraries", action="store_true", help="also pack numba, NumPy and the rest")
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    print(f"--py-files {write_zip(options.folder / 'kmodes_spark.zip')}")
    if options.libraries:
        write_libraries(unpacked := options.folder / "kmodes_libraries")
        print(f"or: {shlex.join(archive_command(unpacked))} jobs/cluster.py ...")


if __name__ == "__main__":
    main()
