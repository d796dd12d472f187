"""The docs' recipe for MLflow, on a store in a local folder."""

import os
import re
import subprocess
import sys

import pytest

from tests.conftest import ROOT

pytestmark = [pytest.mark.slow, pytest.mark.stores]


@pytest.mark.parametrize("estimator", ["KModes", "LatentClasses"])
def test_a_logged_model_labels_as_the_fitted_one(estimator, tmp_path):
    code = "".join(
        re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "exporting.md").read_text(), re.DOTALL)
    )
    code = code.replace("docs/", f"{ROOT}/docs/").replace("KModes", estimator)
    code = code if estimator == "KModes" else code.replace("cost_", "bic_")
    settings = {
        "PATH": os.environ["PATH"],
        "HOME": str(tmp_path),
        "MLFLOW_TRACKING_URI": (tmp_path / "runs").as_uri(),
        "MLFLOW_ALLOW_FILE_STORE": "true",
        "MLFLOW_DISABLE_TELEMETRY": "true",
        "DO_NOT_TRACK": "true",
    }
    command = [sys.executable, "-c", f"{code}\nassert labels.tolist() == model.labels_.tolist()"]
    result = subprocess.run(command, cwd=tmp_path, env=settings, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
