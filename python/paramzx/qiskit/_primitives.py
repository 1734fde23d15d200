"""Qiskit's primitives."""

from __future__ import annotations

import warnings
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from qiskit.primitives import (
    BaseEstimatorV2,
    BaseSamplerV2,
    BitArray,
    DataBin,
    PrimitiveResult,
    PubResult,
    SamplerPubResult,
)
from qiskit.primitives.containers.estimator_pub import EstimatorPub
from qiskit.primitives.containers.sampler_pub import SamplerPub
from qiskit.quantum_info import SparseObservable, SparsePauliOp

from paramzx import _native
from paramzx._runtime.job import Options
from paramzx.circuit import Circuit
from paramzx.errors import TooExpensiveError
from paramzx.estimator import Estimator
from paramzx.qiskit._backend import Backend, own_options
from paramzx.qiskit._jobs import PrimitiveJob
from paramzx.qiskit._template import Template, packed

if TYPE_CHECKING:
    from typing_extensions import Self

Seed: TypeAlias = int | np.random.Generator | None
#: Strings with qubit 0 on the left, and their coefficients.
Terms: TypeAlias = tuple[tuple[str, float], ...]

#: The pairs of a circuit and an observable whose plans an estimator keeps.
_KEPT_PLANS = 1024


@dataclass(slots=True)
class SamplerOptions:
    """What can be changed once a sampler is made."""

    default_shots: int


@dataclass(slots=True)
class EstimatorOptions:
    """What can be changed once an estimator is made."""

    default_precision: float


class _Primitive:
    """The settings of a primitive: its back end's, then Aer's `options`, then its keywords.

    The back end's are read in each run, so a later `set_options` reaches the primitive.
    """

    def __init__(
        self, backend: Backend | None, seed: Seed, options: Mapping[str, Any], more: dict[str, Any]
    ) -> None:
        # That is the IBM runtime's word for it.
        backend = more.pop("mode", backend)
        if not isinstance(backend, Backend | None):
            raise TypeError(
                f"expected a paramzx.qiskit.Backend, not {type(backend).__name__}; for a device's "
                "noise, pass noise_model=NoiseModel.from_backend(device)"
            )
        for name in options.keys() - {"backend_options", "run_options"}:
            raise TypeError(f"unknown option {name!r}")
        # Aer's other options only choose how it simulates.
        aers = {**options.get("backend_options", {}), **options.get("run_options", {})}
        shared = {name: aers[name] for name in ("noise_model", "seed_simulator") if name in aers}
        self._backend, self._overrides, self._seed = backend or Backend(), shared | more, seed
        # This refuses an unknown keyword.
        Backend(**self._overrides)

    @property
    def _settings(self) -> dict[str, Any]:
        return {**self._backend.options, **self._overrides}

    @property
    def seed(self) -> Seed:
        """The seed that was given, or else the option `seed_simulator`."""
        return self._settings["seed_simulator"] if self._seed is None else self._seed

    @seed.setter
    def seed(self, seed: Seed) -> None:
        self._seed = seed

    @classmethod
    def from_backend(cls, backend: Backend, **keywords: Any) -> Self:
        """The same as passing `backend`, under Aer's name for that."""
        return cls(backend, **keywords)


class SamplerV2(_Primitive, BaseSamplerV2):
    """Qiskit's sampler, also for circuits that are noisy or dynamic.

    Further keywords are those of `Backend`, such as `noise_model` and `threads`.
    """

    def __init__(
        self,
        backend: Backend | None = None,
        *,
        default_shots: int = 1024,
        seed: Seed = None,
        options: Mapping[str, Any] | None = None,
        **keywords: Any,
    ) -> None:
        given = dict(options or {})
        self.options = SamplerOptions(given.pop("default_shots", default_shots))
        super().__init__(backend, seed, given, keywords)

    @property
    def default_shots(self) -> int:
        """The shots of a pub that names none."""
        return self.options.default_shots

    def run(self, pubs: Iterable[Any], *, shots: int | None = None) -> PrimitiveJob:
        """Samples each pub. The job is done when it is returned."""
        count = self.default_shots if shots is None else shots
        coerced = [SamplerPub.coerce(pub, count) for pub in pubs]
        rng = np.random.default_rng(self.seed)
        if not all(pub.circuit.cregs for pub in coerced):
            warnings.warn(
                "a circuit has no classical register, so its result is empty", stacklevel=2
            )
        return PrimitiveJob(lambda: _result(self._sample(pub, rng) for pub in coerced))

    def _sample(self, pub: Any, rng: np.random.Generator) -> Any:
        circuit, template = pub.circuit, Template(pub.circuit, self._settings["noise_model"])
        options = own_options(self._settings)
        values = pub.parameter_values.as_array(template.names)
        arrays = {
            register: np.empty((*pub.shape, pub.shots, -(-register.size // 8)), np.uint8)
            for register in circuit.cregs
        }
        for index in np.ndindex(*pub.shape):
            bits = template.shots(values[index], pub.shots, rng, options)
            for register, array in arrays.items():
                array[index] = packed(bits[:, [circuit.find_bit(bit).index for bit in register]])
        data = {register.name: BitArray(array, register.size) for register, array in arrays.items()}
        metadata = {"shots": pub.shots, "circuit_metadata": circuit.metadata}
        return SamplerPubResult(DataBin(**data, shape=pub.shape), metadata=metadata)


class EstimatorV2(_Primitive, BaseEstimatorV2):
    """Qiskit's estimator. It keeps its plans, so a circuit that comes again is not planned again.

    Values are exact. As in Qiskit's own, a precision adds Gaussian noise of that deviation.
    Further keywords are those of `Backend`, such as `noise_model` and `threads`.
    """

    def __init__(
        self,
        backend: Backend | None = None,
        *,
        default_precision: float = 0.0,
        seed: Seed = None,
        options: Mapping[str, Any] | None = None,
        **keywords: Any,
    ) -> None:
        given = dict(options or {})
        self.options = EstimatorOptions(given.pop("default_precision", default_precision))
        super().__init__(backend, seed, given, keywords)
        self._planned = lru_cache(_KEPT_PLANS)(self._plan)
        #: The options that the kept plans were made with.
        self._options = own_options(self._settings)

    @property
    def default_precision(self) -> float:
        """The precision of a pub that names none."""
        return self.options.default_precision

    def run(self, pubs: Iterable[Any], *, precision: float | None = None) -> PrimitiveJob:
        """Estimates each pub. The job is done when it is returned."""
        target = self.default_precision if precision is None else precision
        coerced = [EstimatorPub.coerce(pub, target) for pub in pubs]
        rng = np.random.default_rng(self.seed)
        return PrimitiveJob(lambda: _result(self._estimate(pub, rng) for pub in coerced))

    def _estimate(self, pub: Any, rng: np.random.Generator) -> Any:
        template = Template(pub.circuit, self._settings["noise_model"])
        bindings, options = pub.parameter_values, own_options(self._settings)
        if options != self._options:
            self._options = options
            self._planned.cache_clear()
        values = bindings.as_array(template.names).reshape(bindings.size, len(template.names))
        observables = [_terms(it) for it in np.asarray(pub.observables).flat]
        # Which row of values and which observable each result is for.
        rows, columns = (
            np.broadcast_to(np.arange(part.size).reshape(part.shape), pub.shape).ravel()
            for part in (bindings, pub.observables)
        )
        evs, unplanned = np.empty(len(rows)), defaultdict(list)
        listing = str(template.symbolic) if template.names and template.symbolic else None
        for column, terms in enumerate(observables):
            places = np.flatnonzero(columns == column)
            if listing and (energy := self._planned(listing, terms)):
                evs[places] = energy(dict(zip(template.names, values[rows[places]].T, strict=True)))
            else:
                for place in places:
                    unplanned[rows[place]].append(place)
        for row, left in unplanned.items():
            wanted = [observables[column] for column in columns[left]]
            evs[left] = _expectations(template.bound(values[row]), wanted, self._options)
        evs = (rng.normal(evs, pub.precision) if pub.precision else evs).reshape(pub.shape)
        data = DataBin(evs=evs, stds=np.full_like(evs, pub.precision), shape=pub.shape)
        metadata = {"target_precision": pub.precision, "circuit_metadata": pub.circuit.metadata}
        return PubResult(data, metadata=metadata)

    def _plan(self, listing: str, terms: Terms) -> Estimator | None:
        """None if each binding must be planned by itself, which has more methods to choose from."""
        circuit = Circuit._wrap(_native.Circuit.from_listing(listing))
        if circuit._native.why_dynamic() or self._options.keys() & {"backend", "executor"}:
            return None
        try:
            return circuit.estimator(dict(terms), **self._options)
        except TooExpensiveError:
            return None

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_planned"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, _planned=lru_cache(_KEPT_PLANS)(self._plan))


def _result(results: Iterable[Any]) -> Any:
    return PrimitiveResult(list(results), metadata={"version": 2})


def _terms(observable: Mapping[str, float]) -> Terms:
    pairs = list(observable.items())
    if any(set(label) - set("IXYZ") for label, _ in pairs):
        projectors = SparseObservable.from_list(pairs)
        pairs = SparsePauliOp.from_sparse_observable(projectors).simplify(0, 0).to_list()
    return tuple((label[::-1], float(coefficient.real)) for label, coefficient in pairs)


def _expectations(circuit: Circuit, wanted: list[Terms], options: Options) -> NDArray[np.float64]:
    strings = list(dict.fromkeys(string for terms in wanted for string, _ in terms))
    found = dict(zip(strings, circuit.expectations(strings, **options), strict=True))
    return np.array([sum(k * found[string] for string, k in terms) for terms in wanted])
