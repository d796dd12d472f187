"""Build what spark-submit ships to a cluster: a zip for --py-files and, if asked, one for --archives."""

from __future__ import annotations

import argparse
import shutil
import subprocess
import sys
import tempfile
from importlib import metadata
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))
from kmodes_spark.spark.shipping import PACKAGE, write_zip

# What the commands import. pyspark is not among them: the cluster keeps its own.
LIBRARIES = ("charset-normalizer", "jinja2", "matplotlib", "numba", "numpy", "pandas", "pyarrow")


def write_libraries(folder: Path) -> Path:
    """The package and its libraries, in the versions installed here, for this platform and Python."""
    wanted = [f"{name}=={metadata.version(name)}" for name in LIBRARIES]
    wanted.append("tomli; python_version < '3.11'")
    with tempfile.TemporaryDirectory() as target:
        subprocess.run(
            [sys.executable, "-m", "pip", "install", "--quiet", "--target", target, *wanted], check=True
        )
        shutil.copytree(PACKAGE, Path(target, PACKAGE.name), ignore=shutil.ignore_patterns("__pycache__"))
        return Path(shutil.make_archive(str(folder / "kmodes_libraries"), "zip", target))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", default=Path("dist"))
    parser.add_argument("--libraries", action="store_true", help="also pack numba, NumPy and the rest")
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    print(f"--py-files {write_zip(options.folder / 'kmodes_spark.zip')}")
    if options.libraries:
        print(
            f"or: --archives {write_libraries(options.folder)}#libraries "
            "--conf spark.executorEnv.PYTHONPATH=libraries --conf spark.kmodes.shipPackage=false"
        )


if __name__ == "__main__":
    main()
