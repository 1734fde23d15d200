"""Sweeps by the real sinter, with PyMatching."""

import runpy
from pathlib import Path

import numpy as np
import pytest
import sinter
import stim
from scipy.stats import binomtest

import paramzx as pz
import paramzx.sinter

#: A magic state in a code of three qubits. A bit flip is half a logical error, and unseen.
MEMORY = """
    RX 0 1 2
    S[T] 0
    CX 1 0 2 0
    Z_ERROR(0.1) 0 1 2
    X_ERROR(0.2) 0
    CX 1 0 2 0
    S_DAG[T] 0
    MX 0 1 2
    DETECTOR rec[-1]
    DETECTOR rec[-2]
    OBSERVABLE_INCLUDE(0) rec[-3]
"""
PASSING = 0.9**3 + 0.1**3


def with_bit_flip(rate):
    return 0.8 * rate + 0.2 / 2


class Cautious(sinter.Decoder):
    """It works through files alone, and discards a shot if detector 0 fires."""

    def decode_via_files(self, *, dets_b8_in_path, obs_predictions_b8_out_path, **_):
        fired = np.fromfile(dets_b8_in_path, np.uint8) & 1
        np.stack([0 * fired, fired], axis=1).tofile(obs_predictions_b8_out_path)


def agrees(count, shots, chance):
    return binomtest(count, shots, chance).pvalue > 1e-7


def test_a_sweep_has_the_rates_of_the_t_gates():
    tagged, ours = stim.Circuit(MEMORY), pz.Circuit.from_stim(MEMORY)
    both = np.array([3], np.uint8)
    decoded, checked = with_bit_flip(3 * 0.9 * 0.1**2 + 0.1**3), with_bit_flip(0.1**3 / PASSING)
    cases = [
        (sinter.Task(circuit=tagged, decoder="paramzx+pymatching"), 1, decoded),
        (sinter.Task(circuit=tagged, decoder="paramzx+vacuous"), 1, with_bit_flip(0.1)),
        (sinter.Task(circuit=tagged, decoder="paramzx+perfectionist"), PASSING, checked),
        (
            sinter.Task(circuit=tagged, decoder="paramzx+pymatching", postselection_mask=both),
            PASSING,
            checked,
        ),
        (paramzx.sinter.task(ours, decoder="paramzx+pymatching"), 1, decoded),
        (paramzx.sinter.task(ours, "all", decoder="paramzx+pymatching"), PASSING, checked),
        (
            paramzx.sinter.task(ours, [0], decoder="paramzx+pymatching"),
            0.82,
            with_bit_flip(0.01 / 0.82),
        ),
    ]
    for number, (task, *_) in enumerate(cases):
        task.json_metadata = number
    found = sinter.collect(
        tasks=[case[0] for case in cases],
        custom_decoders=paramzx.sinter.samplers(),
        num_workers=2,
        max_shots=200_000,
    )
    assert len(found) == len(cases)
    for stats in found:
        _, acceptance, rate = cases[stats.json_metadata]
        assert agrees(stats.shots - stats.discards, stats.shots, acceptance), stats
        assert agrees(stats.errors, stats.shots - stats.discards, rate), stats


def test_a_decoder_and_an_observable_can_each_discard():
    circuit, samplers = pz.Circuit.from_stim(MEMORY), paramzx.sinter.samplers({"own": Cautious()})
    stats = (
        samplers["paramzx+own"]
        .compiled_sampler_for_task(paramzx.sinter.task(circuit))
        .sample(50_000)
    )
    assert agrees(stats.discards, 50_000, 0.18)
    task = paramzx.sinter.task(circuit, postselected_observables_mask=np.array([1], np.uint8))
    stats = samplers["paramzx+vacuous"].compiled_sampler_for_task(task).sample(50_000)
    assert stats.errors == 0
    assert agrees(stats.discards, 50_000, with_bit_flip(0.1))


class Spy(sinter.Decoder):
    def compile_decoder_for_dem(self, *, dem):
        self.model = dem
        raise NotImplementedError


@pytest.mark.filterwarnings("ignore:detector 0 is random")
def test_a_decoder_gets_our_model_unless_the_task_has_its_own():
    circuit, spy = stim.Circuit("RX 0\nI[R_Z(theta=0.1*pi)] 0\nMX 0\nDETECTOR rec[-1]"), Spy()
    sampler = paramzx.sinter.samplers({"spy": spy})["paramzx+spy"]
    given = stim.DetectorErrorModel("error(0.25) D0")
    for model, chance in [(circuit.detector_error_model(), np.sin(np.pi / 20) ** 2), (given, 0.25)]:
        sampler.compiled_sampler_for_task(sinter.Task(circuit=circuit, detector_error_model=model))
        assert spy.model[0].args_copy() == pytest.approx([chance])


def test_stim_cannot_sample_a_circuit_that_it_only_carries():
    carrier = paramzx.sinter.task(pz.Circuit.from_stim(MEMORY)).circuit
    with pytest.raises((IndexError, ValueError)):
        carrier.compile_detector_sampler().sample(1)


def test_the_longer_code_of_the_example_is_the_better_one_at_high_noise():
    memory = runpy.run_path(Path(__file__).parents[1] / "examples/magic_state_memory.py")["memory"]
    sampler = paramzx.sinter.samplers()["paramzx+pymatching"]
    tasks = [paramzx.sinter.task(memory(distance, 0.02)) for distance in (3, 7)]
    short, long = (sampler.compiled_sampler_for_task(it).sample(20_000).errors for it in tasks)
    assert long < short / 2 < 400
