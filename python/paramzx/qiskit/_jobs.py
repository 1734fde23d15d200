"""Qiskit's jobs. Each is run before it is returned, so that Ctrl-C can stop it."""

from __future__ import annotations

import uuid
from collections.abc import Callable
from typing import Any

from qiskit.primitives import BasePrimitiveJob
from qiskit.providers import JobStatus, JobV1


class _Finished:
    """What came of some work. As in Qiskit, a failure is raised when the result is asked for."""

    def _perform(self, work: Callable[[], Any]) -> None:
        self._error: Exception | None = None
        try:
            self._result = work()
        except Exception as error:
            self._error = error

    def result(self, timeout: float | None = None) -> Any:
        if self._error is not None:
            raise self._error
        return self._result

    def status(self) -> Any:
        return JobStatus.DONE if self._error is None else JobStatus.ERROR

    def done(self) -> bool:
        return self._error is None

    def in_final_state(self) -> bool:
        return True

    def running(self) -> bool:
        return False

    def cancelled(self) -> bool:
        return False

    def cancel(self) -> bool:
        return False


class PrimitiveJob(_Finished, BasePrimitiveJob):
    def __init__(self, work: Callable[[], Any]) -> None:
        super().__init__(str(uuid.uuid4()))
        self._perform(work)


class BackendJob(_Finished, JobV1):
    _async = False

    def __init__(self, backend: Any, work: Callable[[str], Any]) -> None:
        super().__init__(backend, str(uuid.uuid4()))
        self._perform(lambda: work(self.job_id()))

    def submit(self) -> None:
        """It has been run already."""
