"""Exact means of detectors, by carrying Pauli operators back through a circuit."""

import re
from collections import defaultdict

import numpy as np
import stim


class Propagation:
    """For Stim's format with H, CX, resets and measurements in Z, X_ERROR and R_Z."""

    def __init__(self, text):
        circuit = stim.Circuit(re.sub(r"R_Z\((.*?)\)", r"I[\1]", text)).flattened()
        self.steps, self.detectors, results = [], [], 0
        for step in circuit:
            targets = [target.value for target in step.targets_copy()]
            if step.name == "DETECTOR":
                self.detectors.append({results + back for back in targets})
            elif step.name == "CX":
                pairs = zip(targets[::2], targets[1::2], strict=True)
                self.steps += [("CX", 1 << a, 1 << b) for a, b in pairs]
            elif step.name in ("M", "MR"):
                for qubit in targets:
                    self.steps.append(("M", 1 << qubit, results))
                    self.steps += [("R", 1 << qubit, None)] * (step.name == "MR")
                    results += 1
            elif step.name not in ("TICK", "QUBIT_COORDS", "OBSERVABLE_INCLUDE"):
                (argument,) = step.gate_args_copy() or [float(step.tag or 0)]
                self.steps += [(step.name, 1 << qubit, argument) for qubit in targets]

    def rate(self, *detectors):
        """The probability that an odd number of these fire."""
        results = set()
        for detector in detectors:
            results ^= self.detectors[detector]
        # The coefficient of each X^x Z^z.
        terms = {(0, 0): 1.0}
        for name, bit, argument in reversed(self.steps):
            before = defaultdict(complex)
            for (x, z), value in terms.items():
                if name == "H":
                    swap = (x ^ z) & bit
                    before[x ^ swap, z ^ swap] += -value if x & z & bit else value
                elif name == "CX":
                    before[x ^ argument * bool(x & bit), z ^ bit * bool(z & argument)] += value
                elif name == "X_ERROR":
                    before[x, z] += value * (1 - 2 * argument * bool(z & bit))
                elif name == "I" and x & bit:
                    before[x, z] += value * np.cos(np.pi * argument)
                    before[x, z ^ bit] -= value * 1j * np.sin(np.pi * argument)
                elif not x & bit:
                    change = {"I": 0, "R": z & bit, "M": bit * (argument in results)}[name]
                    before[x, z ^ change] += value
            terms = before
        return (1 - sum(value for (x, _), value in terms.items() if not x).real) / 2
