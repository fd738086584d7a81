import signal

import pytest
import standin

from snobm.backends import machine_code
from snobm.backends.choice import usable_gpus
from snobm.backends.cuda.probe import GpuError

# A shell's background job ignores Ctrl-C, and so would the commands that the tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: item.path.name != "test_workflow.py")  # the longest first, so both workers end together
    try:
        usable_gpus()
    except GpuError:
        for item in items:
            if item.get_closest_marker("gpu"):
                item.add_marker(pytest.mark.skip(reason="needs a CUDA card"))


@pytest.fixture(scope="session")
def card(tmp_path_factory):
    """The environment of a process that finds the stand-in driver."""
    return standin.environment(tmp_path_factory.mktemp("driver"))


@pytest.fixture
def mutate(monkeypatch, tmp_path):
    """`monkeypatch.setattr` for the physics: kernels are compiled afresh, and never reach the real cache."""
    monkeypatch.setenv("SNOBM_CACHE", str(tmp_path / "kernels"))
    machine_code.cpu_kernel.cache_clear()
    yield monkeypatch.setattr
    machine_code.cpu_kernel.cache_clear()
