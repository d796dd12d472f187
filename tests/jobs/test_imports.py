"""A job loads only what it needs."""

import subprocess
import sys


def test_labelling_does_not_load_numba():
    code = "import sys, kmodes_spark.job.assign; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
