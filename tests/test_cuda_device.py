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
from paramzx._cuda import TableEvaluator, pipeline, reserved, table
from paramzx._cuda.device import STAGING_BYTES, Device, current

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("gpu")]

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


@pytest.mark.parametrize("missing", ["library", "bindings"])
def test_no_nvrtc_names_the_package(missing):
    hide = """
    import cuda.pathfinder
    def missing(name):
        raise cuda.pathfinder.DynamicLibNotFoundError(f"Failure finding {name}")
    cuda.pathfinder.load_nvidia_dynamic_lib = missing
    """
    message = run(
        hide if missing == "library" else "import sys; sys.modules['cuda'] = None", DESCRIBE
    )
    assert message.startswith("BackendError: the CUDA back end needs NVRTC")
    assert "pip install nvidia-cuda-nvrtc" in message


@pytest.mark.skipif(sys.platform != "linux", reason="it hides the driver from Linux's loader")
def test_no_driver_says_to_install_one(tmp_path):
    (tmp_path / emulator.DRIVER).touch()
    message = run(DESCRIBE, LD_LIBRARY_PATH=str(tmp_path))
    assert message.startswith("BackendError: PyCUDA cannot load the CUDA driver")
    assert "install NVIDIA's driver" in message


def test_a_missing_curand_is_not_blamed_on_the_driver():
    unlinked = """
    import sys
    class Finder:
        def find_spec(self, name, *_):
            if name == "pycuda.driver":
                raise ImportError("libcurand.so.10: cannot open shared object file")
    sys.meta_path.insert(0, Finder())
    """
    message = run(unlinked, DESCRIBE)
    assert "needs cuRAND" in message
    assert "driver" not in message


def test_a_device_is_usable_only_if_the_kernels_compile():
    broken = "from paramzx._cuda import nvrtc; nvrtc.OPTIONS += ('--no-such-option',)"
    assert run(broken, DESCRIBE).startswith("BackendError: NVRTC cannot compile tree.cu")


def test_a_gpu_that_is_newer_than_nvrtc_gets_ptx(gpu):
    if "Emulated" not in gpu:
        pytest.skip("a real GPU is what it is")
    job = "import paramzx as pz; print(*pz.Circuit(1).x(0).amplitudes(['1'], backend='cuda').real)"
    assert run(DESCRIBE, job, EMULATED_CAPABILITY="990").split()[2::3] == ["(sm_990,", "1.0"]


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
    for _ in range(2):
        evaluator.evaluate(np.zeros((1, 1), np.uint64))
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
    assert totals(evaluator) == totals(evaluator)
    calls.clear()
    assert totals(evaluator, 2) + totals(evaluator, 3) == [1000] * 5
    assert [call[2].shape for call in calls if call[0] == "upload"] == [(2, 1), (3, 1)]


def test_transfers_happen_while_kernels_are_queued(calls, monkeypatch):
    monkeypatch.setattr(pipeline, "MAX_CHUNK", 1)
    evaluator = ones(5)
    assert totals(evaluator) == totals(evaluator)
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


def test_the_calls_of_a_job_share_their_memory_and_give_it_back(monkeypatch):
    evaluators = [ones(count) for count in (1000, 500, 900)]
    with current() as device:
        before = set(device._allocations)
    with reserved():
        assert totals(evaluators[0]) == [1000]
        monkeypatch.setattr(Device, "allocate", None)
        assert totals(evaluators[1]) + totals(evaluators[2]) == [500, 900]
    assert set(device._allocations) <= before


def test_a_long_table_is_cut_into_short_launches(calls, monkeypatch):
    monkeypatch.setattr(table, "MAX_ROWS", 100)
    assert totals(ones(230), 7) == [230] * 7
    launches = [call[2:] for call in calls if call[0] == "launch"]
    rows = [grid[1] * given[4] for name, grid, _, *given in launches if name != "add_terms"]
    assert (sum(rows), max(rows)) == (7 * 230, 100)


@pytest.mark.skipif(sys.platform == "win32", reason="it sends SIGINT")
def test_ctrl_c_ends_a_cuda_job_with_status_130_every_time(tmp_path):
    rng = np.random.default_rng(0)
    gates = [
        f"h q[{a}]; {'t' if at % 38 == 0 else 's'} q[{b}]; cx q[{a}], q[{b}];"
        for at, (a, b) in enumerate(rng.choice(40, 2, replace=False) for _ in range(3000))
    ]
    circuit, outputs = tmp_path / "long.qasm", tmp_path / "outputs.txt"
    circuit.write_text('OPENQASM 2.0; include "qelib1.inc"; qreg q[40];' + "".join(gates))
    np.savetxt(outputs, rng.integers(0, 2, (100, 40)), fmt="%d", delimiter="")
    # One process loads the modules, and forks a job for each interrupt. Each tells it when it has
    # launched a kernel, and then ends through the interpreter's own shutdown.
    script = f"""
    import os, signal, sys, time, warnings
    import cuda.bindings.nvrtc, pycuda.driver
    from paramzx import cli
    from paramzx._cuda import device
    warnings.simplefilter("ignore", DeprecationWarning)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    for attempt in range(20):
        started, launched = os.pipe()
        if (child := os.fork()) == 0:
            launch = device.Device.launch
            device.Device.launch = lambda *given: (launch(*given), os.write(launched, b"!"))
            arguments = ["amplitudes", {str(circuit)!r}, "--from", {str(outputs)!r}]
            sys.exit(cli.main([*arguments, "--backend", "cuda", "--threads", "4"]))
        os.close(launched)
        os.read(started, 1)
        time.sleep(attempt / 200)
        os.kill(child, signal.SIGINT)
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
    """
    done = subprocess.run([sys.executable, "-c", textwrap.dedent(script)], capture_output=True)
    assert done.stdout.split() == [b"130"] * 20, done.stderr


def test_an_interrupt_that_leaves_the_context_current_does_not_abort_the_process(gpu):
    stranded = "_cuda.device._device._context.push()"
    assert run(DESCRIBE, stranded) == gpu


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
