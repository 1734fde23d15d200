"""The fixtures of the CUDA tests, which `conftest.py` loads as a plugin."""

import os

import pytest

import emulator
from paramzx import BackendError, _cuda
from paramzx._cuda.device import Device


@pytest.fixture(scope="session")
def gpu():
    """A real GPU if there is one and otherwise the emulated one, here and in child processes."""
    try:
        emulator.activate()
        return _cuda.describe()
    except (OSError, BackendError) as error:
        if os.environ.get("CI"):
            raise
        pytest.skip(f"CUDA is unavailable: {error}")


@pytest.fixture
def free_memory(gpu, monkeypatch):
    """Call it to say how many bytes the device reports as free, and so how jobs are cut."""
    return lambda nbytes: monkeypatch.setattr(Device, "free_memory", lambda self: nbytes)


@pytest.fixture
def calls(gpu, monkeypatch):
    """Each launch and transfer from now on, as the method's name and its arguments."""
    log = []

    def spy(name, method):
        def logged(self, *arguments):
            log.append((name, *arguments))
            return method(self, *arguments)

        return logged

    for name in ("launch", "upload", "download", "synchronize"):
        monkeypatch.setattr(Device, name, spy(name, getattr(Device, name)))
    return log
