"""The exact distribution of a small circuit's results in Stim's format, by density matrices."""

import itertools
import re
from collections import defaultdict
from functools import reduce

import numpy as np
from scipy.linalg import expm
from scipy.stats import binom

PAULIS = {
    "I": np.eye(2),
    "X": np.array([[0, 1], [1, 0]]),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.diag([1, -1]),
}
#: Each gate as a rotation: its axis, and its angle in half turns.
TURNS = {"S": ("Z", 0.5), "T": ("Z", 0.25), "T_DAG": ("Z", -0.25), "SQRT_Y": ("Y", 0.5)}


def distribution(text, width):
    """A dict from strings of results to their probabilities. Each line has one group of targets."""
    start = np.zeros((2**width, 2**width), complex)
    start[0, 0] = 1
    states = {"": start}
    for line in text.strip().splitlines():
        name, arguments, targets = re.fullmatch(r"\s*(\w+)(?:\((.*)\))? (.*)", line).groups()
        numbers = [float(number) for number in arguments.split(",")] if arguments else []
        following = defaultdict(float)
        for record, state in states.items():
            for result, kraus in _operators(name, numbers, targets, record, width):
                following[record + result] += kraus @ state @ kraus.conj().T
        states = following
    return {record: np.trace(state).real for record, state in states.items()}


def _operators(name, numbers, targets, record, width):
    """Kraus operators, each with the result that it adds."""
    one = np.eye(2**width)
    qubits = [int(digits) for digits in re.findall(r"\d+", targets)]

    def pauli(letters, on=qubits):
        placed = dict(zip(on, letters, strict=True))
        return reduce(np.kron, [PAULIS[placed.get(qubit, "I")] for qubit in range(width)])

    def rotation(letters, half_turns):
        return expm(-0.5j * np.pi * half_turns * pauli(letters))

    def mixture(errors, probabilities):
        pairs = [
            *zip(map(pauli, errors), probabilities, strict=True),
            (one, 1 - sum(probabilities)),
        ]
        return [("", np.sqrt(probability) * error) for error, probability in pairs]

    if name in TURNS:
        return [("", rotation(*TURNS[name]))]
    if name == "H":
        return [("", (pauli("X") + pauli("Z")) / np.sqrt(2))]
    if name in ("R_X", "R_Y", "R_Z", "R_XX", "R_YY", "R_ZZ"):
        return [("", rotation(name[2:], *numbers))]
    if name == "U3":
        theta, phi, lam = numbers
        return [("", rotation("Z", phi) @ rotation("Y", theta) @ rotation("Z", lam))]
    if name in ("TPP", "R_PAULI"):
        return [("", rotation(re.findall("[XYZ]", targets), *(numbers or [0.25])))]
    if name in ("CX", "CY", "CZ"):
        flip = pauli(name[1], qubits[1:])
        if targets.startswith("rec"):
            return [("", flip if record[-qubits[0]] == "1" else one)]
        return [("", one + (one - pauli("Z", qubits[:1])) @ (flip - one) / 2)]
    errors = list(itertools.product("IXYZ", repeat=min(len(qubits), 3)))[1:]
    if name.startswith("DEPOLARIZE"):
        return mixture(errors, [numbers[0] / len(errors)] * len(errors))
    if name.startswith("PAULI_CHANNEL"):
        return mixture(errors, numbers)
    if name.endswith("_ERROR"):
        return mixture(name[0], numbers)
    if name.startswith("HERALDED"):
        *heralded, quiet = mixture("IXYZ", numbers if numbers[1:] else [numbers[0] / 4] * 4)
        return [("0", quiet[1])] + [("1", kraus) for _, kraus in heralded]
    if name == "E":
        return mixture([re.findall("[XYZ]", targets)], numbers)
    if name == "R":
        return [("", (one + pauli("Z")) / 2), ("", pauli("X") @ (one - pauli("Z")) / 2)]
    measured = pauli({"M": "Z", "MX": "X", "MY": "Y"}.get(name) or re.findall("[XYZ]", targets))
    lie = numbers[0] if numbers else 0
    return [
        (str(value ^ flipped), np.sqrt(chance) * (one + (-1) ** value * measured) / 2)
        for value in (0, 1)
        for flipped, chance in [(0, 1 - lie), (1, lie)]
    ]


def assert_drawn_from(shots, expected):
    """No outcome is so frequent or so rare that chance would do it once in 1e8 times."""
    rows, counts = np.unique(shots.view(f"V{shots.shape[1]}"), return_counts=True)
    found = {"".join(map(str, row.tobytes())): n for row, n in zip(rows, counts, strict=True)}
    for outcome in found.keys() | expected.keys():
        count, chance = found.get(outcome, 0), np.clip(expected.get(outcome, 0), 0, 1)
        tails = binom.cdf(count, len(shots), chance), binom.sf(count - 1, len(shots), chance)
        assert min(tails) > 1e-8, (outcome, count / len(shots), chance)
