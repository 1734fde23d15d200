import json
import os
from pathlib import Path

import pytest

import paramzx as pz

pytest_plugins = ["emulator.fixtures"]


@pytest.fixture(scope="session")
def corpus():
    """The folder of public circuits and reference results that PARAMZX_CORPUS names."""
    folder = os.environ.get("PARAMZX_CORPUS")
    if not folder:
        pytest.skip("PARAMZX_CORPUS is not set")
    return Path(folder)


@pytest.fixture(params=["portable", "neon", "avx2", "avx512"])
def vector_path(request, monkeypatch):
    """Runs a test on each instruction set that the machine has."""
    monkeypatch.setenv("PARAMZX_VECTOR", request.param)
    try:
        assert pz._native.vector_path() == request.param
    except pz.BackendError as error:
        pytest.skip(str(error))


def pytest_generate_tests(metafunc):
    """Gives an argument such as `unitary_case` each entry of its list of reference results."""
    lists = {
        "unitary_case": "corpus/unitary.json",
        "abstracts_case": "abstracts/expected.json",
        "real_case": "real/cases.json",
    }
    for name in lists.keys() & metafunc.fixturenames:
        cases = []
        if folder := os.environ.get("PARAMZX_CORPUS"):
            listing = Path(folder, lists[name])
            cases = [
                c | {"path": listing.parent / c["file"]}
                for c in json.loads(listing.read_text())
                if c.get("task") != "shots"
            ]
        metafunc.parametrize(name, cases, ids=[case["file"] for case in cases])
