"""A million amplitudes of a 40-qubit circuit, whose state vector would take 16 TiB."""

import time

import numpy as np

import paramzx as pz

QUBITS, LAYERS, T_GATES, OUTPUTS = 40, 40, 30, 1_000_000

rng = np.random.default_rng(1)
circuit = pz.Circuit(QUBITS)
for layer in range(LAYERS):
    for control, target in rng.permutation(QUBITS).reshape(-1, 2):
        circuit.h(control).s(target).cx(control, target)
    if layer in range(5, 5 + T_GATES):
        circuit.t(rng.integers(QUBITS))
outputs = rng.integers(2, size=(OUTPUTS, QUBITS), dtype=np.uint8)

start = time.perf_counter()
amplitudes = circuit.amplitudes(outputs)
seconds = time.perf_counter() - start

print(f"{QUBITS} qubits, {circuit.num_gates:,} gates, {T_GATES} of them T")
for output, amplitude in zip(outputs[:3], amplitudes, strict=False):
    print(f"  {''.join(map(str, output))}  {amplitude:+.4e}")
print(f"{OUTPUTS:,} amplitudes in {seconds:.2f} s")
print(f"mean probability × 2^{QUBITS} = {np.mean(abs(amplitudes) ** 2) * 2**QUBITS:.3f}, ideally 1")
