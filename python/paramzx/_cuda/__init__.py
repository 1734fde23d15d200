"""The CUDA back end: the host's side of the kernels in `cuda/`.

`nvrtc` compiles them, `device` hides PyCUDA, `pipeline` cuts a job to fit the device's memory, and
`table` and `tree` say what to launch. Nothing touches CUDA before the first call.
"""

from paramzx._cuda.device import describe, reserved
from paramzx._cuda.table import TableEvaluator
from paramzx._cuda.tree import TreeEvaluator

__all__ = ["TableEvaluator", "TreeEvaluator", "describe", "reserved"]
