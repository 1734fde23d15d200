"""A back end and primitives for Qiskit, with its order of bits and its types of result.

>>> from qiskit import QuantumCircuit
>>> circuit = QuantumCircuit(3)
>>> _ = circuit.x(0)
>>> float(EstimatorV2().run([(circuit, "IIZ")]).result()[0].data.evs)
-1.0
>>> circuit.measure_all()
>>> SamplerV2().run([circuit], shots=5).result()[0].data.meas.get_counts()
{'001': 5}
>>> Backend().run(circuit, shots=5).result().get_counts()
{'001': 5}
"""

from paramzx._interop import extra

with extra("qiskit"):
    from paramzx.qiskit._backend import Backend
    from paramzx.qiskit._primitives import EstimatorV2, SamplerV2

__all__ = ["Backend", "EstimatorV2", "SamplerV2"]
