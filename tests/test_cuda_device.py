"""The host's side: errors, threads, processes and the device's memory."""

import os
import subprocess
import sys
import textwrap
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import emulator
import numpy as np
import pytest

from paramzx import BackendError
from paramzx._cuda import TableEvaluator, pipeline
from paramzx._cuda.device import STAGING_BYTES, Device, current

pytestmark = pytest.mark.usefixtures("gpu")

DESCRIBE = """
from paramzx import BackendError, _cuda
try:
    print(_cuda.describe())
except BackendError as error:
    print("BackendError:", error)
"""


def run(*scripts, **environment):
    """What a new Python prints. It must end quietly, which PyCUDA does only if used with care."""
    command = [sys.executable, "-c", "\n".join(map(textwrap.dedent, scripts))]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.strip()


def ones(count):
    """An evaluator for the sum of `count` ones."""
    zeros = np.zeros((count, 3), np.uint8)
    return TableEvaluator(zeros, zeros[:, 0], np.zeros(count, np.int64))


def totals(evaluator, num_assignments=1):
    integers, exponents = evaluator.evaluate(np.zeros((num_assignments, 1), np.uint64))
    return (integers[:, 0] << exponents).tolist()


def test_importing_leaves_cuda_alone():
    script = "import sys, paramzx._cuda; print(any('pycuda' in name for name in sys.modules))"
    assert run(script) == "False"


def test_the_device_is_described(gpu):
    assert run(DESCRIBE) == gpu
    assert "(sm_" in gpu


def test_no_pycuda_names_the_extra():
    message = run("import sys; sys.modules['pycuda'] = None", DESCRIBE)
    assert message.startswith("BackendError: the CUDA back end needs PyCUDA")
    assert "[cuda]" in message


def test_no_nvrtc_names_the_package():
    hide = """
    import ctypes.util, sys
    sys.modules["nvidia"] = None
    ctypes.util.find_library = lambda name: None
    """
    message = run(hide, DESCRIBE)
    assert message.startswith("BackendError: the CUDA back end needs NVRTC")
    assert "pip install nvidia-cuda-nvrtc" in message


@pytest.mark.skipif(sys.platform != "linux", reason="it hides the driver from Linux's loader")
def test_no_driver_says_to_install_one(tmp_path):
    (tmp_path / emulator.DRIVER).touch()
    message = run(DESCRIBE, LD_LIBRARY_PATH=str(tmp_path))
    assert message.startswith("BackendError: PyCUDA cannot load the CUDA driver")
    assert "install NVIDIA's driver" in message


def test_no_device_says_where_to_look():
    message = run(DESCRIBE, CUDA_VISIBLE_DEVICES="-1")
    assert message.startswith("BackendError: no CUDA device")
    assert "nvidia-smi" in message


@pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork")
def test_a_forked_child_is_told_to_spawn_and_harms_nobody(gpu):
    fork = """
    import os, warnings
    import numpy as np
    from paramzx import _cuda
    warnings.simplefilter("ignore", DeprecationWarning)
    zeros = np.zeros((1, 3), np.uint8)
    evaluator = _cuda.TableEvaluator(zeros, zeros[:, 0], np.zeros(1, np.int64))
    if os.fork():
        assert os.wait()[1] == 0
    del evaluator
    """
    child, parent = run(fork, DESCRIBE).splitlines()
    assert child.startswith("BackendError:")
    assert "'spawn'" in child
    assert parent == gpu


def test_the_first_thread_to_use_the_device_may_end(gpu):
    elsewhere = """
    import threading
    from paramzx import _cuda
    thread = threading.Thread(target=_cuda.describe)
    thread.start()
    thread.join()
    """
    assert run(elsewhere, DESCRIBE) == gpu


def test_threads_share_the_device():
    with ThreadPoolExecutor(4) as pool:
        evaluators = list(pool.map(ones, range(40)))
        assert list(pool.map(totals, evaluators)) == [[count] for count in range(40)]


def test_a_transfer_may_be_larger_than_the_staging_buffer():
    sent = np.arange(2 * STAGING_BYTES // 8 + 3)
    received = np.empty_like(sent)
    with current() as device:
        address = device.allocate(sent.nbytes)
        device.upload(address, sent)
        device.download(received, address)
        device.free([address])
    np.testing.assert_array_equal(received, sent)


def test_a_table_stays_on_the_device_between_calls(calls):
    evaluator = ones(1000)
    calls.clear()
    assert totals(evaluator, 2) + totals(evaluator, 3) == [1000] * 5
    assert [call[2].shape for call in calls if call[0] == "upload"] == [(2, 1), (3, 1)]


def test_transfers_happen_while_kernels_are_queued(calls, monkeypatch):
    monkeypatch.setattr(pipeline, "MAX_CHUNK", 1)
    evaluator = ones(5)
    calls.clear()
    assert totals(evaluator, 3) == [5] * 3
    order = " ".join(call[0] for call in calls).replace("upload launch launch", "submit")
    assert order.startswith("submit submit download submit download synchronize download")


def test_memory_comes_back_even_after_an_interrupt(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    with current() as device:
        before = set(device._allocations)
    evaluator = ones(1000)
    with monkeypatch.context() as patch:
        patch.setattr(Device, "record", interrupt)
        with pytest.raises(KeyboardInterrupt):
            totals(evaluator)
    assert totals(evaluator) == [1000]
    del evaluator
    assert set(device._allocations) <= before


def test_a_full_device_is_an_error_from_which_it_recovers():
    evaluator = ones(100_000)
    hoard = []
    try:
        with current() as device:
            for size in (1 << 30, 1 << 25, 1 << 20):
                with suppress(device.driver.MemoryError):
                    while True:
                        hoard.append(device.allocate(size))
        with pytest.raises(BackendError, match=r"out of memory.*backend='cpu'"):
            totals(evaluator)
    finally:
        device.free(hoard)
    assert totals(evaluator) == [100_000]
