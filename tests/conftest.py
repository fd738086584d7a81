import pytest

from snobm.devices import machine_code
from snobm.devices.choice import resolve


def pytest_collection_modifyitems(items):
    if resolve("auto") != "cuda":
        for item in items:
            if item.get_closest_marker("gpu"):
                item.add_marker(pytest.mark.skip(reason="needs a CUDA card"))


@pytest.fixture
def mutate(monkeypatch, tmp_path):
    """`monkeypatch.setattr` for the physics: kernels are compiled afresh, and never reach the real cache."""
    monkeypatch.setenv("SNOBM_CACHE", str(tmp_path / "kernels"))
    machine_code.cpu_kernel.cache_clear()
    yield monkeypatch.setattr
    machine_code.cpu_kernel.cache_clear()
