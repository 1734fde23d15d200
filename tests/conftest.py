import os
from pathlib import Path

import pytest

pytest_plugins = ["emulator.fixtures"]


@pytest.fixture(scope="session")
def corpus():
    """The folder of public circuits and reference results that PARAMZX_CORPUS names."""
    folder = os.environ.get("PARAMZX_CORPUS")
    if not folder:
        pytest.skip("PARAMZX_CORPUS is not set")
    return Path(folder)
