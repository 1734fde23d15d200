"""Results that a double cannot hold come with a warning, and no others do."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import paramzx as pz
from paramzx import cli


def uniform(n):
    """Every outcome has the probability 2^−n."""
    return pz.Circuit(n).h(range(n))


def entangled(n):
    return uniform(n).cz(range(n - 1), range(1, n))


#: Each gives 2^−k.
CALLS = {
    "amplitudes": lambda k: uniform(2 * k).amplitudes("0" * 2 * k),
    "independent": lambda k: uniform(k).probabilities("0" * k),
    "summed": lambda k: entangled(k + 1).probabilities("0" * k, range(k), method="sum"),
    "doubled": lambda k: entangled(k).probabilities("0" * k, method="double"),
    "scalar": lambda k: scalar(k).evaluate(""),
    "table": lambda k: scalar(k).subterms().evaluate(""),
    "executor": lambda k: scalar(k).evaluate("", executor=ThreadPoolExecutor(1)),
}


def scalar(k):
    return uniform(2 * k).diagram(output="0" * 2 * k).reduce()


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS.keys())
def test_a_result_that_is_too_small_is_0_with_a_warning(call):
    assert call(1000)[0] == pytest.approx(2.0**-1000, rel=1e-9, abs=0)
    with pytest.warns(RuntimeWarning, match="range of a double"):
        assert call(1100)[0] == 0


def test_a_result_that_is_too_large_is_infinite_with_a_warning():
    diagram = pz.Diagram()
    for _ in range(1100):
        diagram.add_spider()
    with pytest.warns(RuntimeWarning, match="range of a double"):
        assert diagram.reduce().evaluate("")[0] == np.inf


def test_true_zeros_exact_values_and_shots_have_no_warning():
    assert uniform(3000).h(0).amplitudes("1" * 3000)[0] == 0
    assert scalar(1100).evaluate_exact("")[0].exponent == -1100
    assert entangled(1100).sample(2, seed=1).mean() == pytest.approx(0.5, abs=0.1)


@pytest.mark.filterwarnings("default")
def test_the_command_warns_in_one_line(tmp_path, capsys):
    (tmp_path / "wide.qasm").write_text("qreg q[2200]; h q;")
    assert cli.main(["amplitudes", str(tmp_path / "wide.qasm")]) == 0
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("paramzx: warning: some results")
