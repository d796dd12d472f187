"""spark-submit jobs/segment.py [options]; --help lists them."""

import sys
from pathlib import Path

if __name__ == "__main__":
    checkout = Path(__file__).resolve().parent.parent
    if (checkout / "kmodes_spark").is_dir():
        sys.path.insert(0, str(checkout))
    from kmodes_spark.cli.main import main

    sys.exit(main(["segment", *sys.argv[1:]]))
