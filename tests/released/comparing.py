"""What it means for a result to be as a release gave it."""

import pytest


def assert_as_released(found, released, path=""):
    """Dictionaries may gain keys, and proofs may tighten. All else is equal, and of the same type."""
    if isinstance(released, dict):
        assert released.keys() <= found.keys(), path
        for key, value in released.items():
            if key == "lower_bound" and value is not None:
                assert value * (1 - 1e-12) <= found[key] <= found["cost"], path
            elif key == "certified_ratio" and value is not None:
                assert 1 <= found[key] <= value * (1 + 1e-12), path
            else:
                assert_as_released(found[key], value, f"{path}/{key}")
    elif isinstance(released, list):
        assert len(found) == len(released), path
        for place, (one, other) in enumerate(zip(found, released, strict=True)):
            assert_as_released(one, other, f"{path}/{place}")
    elif type(released) is float:
        assert isinstance(found, float), path
        assert found == pytest.approx(released, abs=1e-9, rel=1e-12), path
    else:
        assert isinstance(found, type(released)), path
        assert found == released, path
