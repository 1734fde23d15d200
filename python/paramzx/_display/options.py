"""Spelling `**options` out, for `help` and for editors that look at a live function."""

from __future__ import annotations

import inspect

#: Each of `Options`: its type, its default, and what it is.
_OPTIONS = {
    "backend": ("Literal['cpu', 'cuda']", "cpu", "Where to evaluate."),
    "threads": ("int | None", None, "How many to use; by default all cores."),
    "progress": ("bool | None", None, "Whether a slow call shows a bar; by default if watched."),
    "force": ("bool", False, "Whether to start a job that would be refused."),
    "executor": ("Executor | None", None, "Who does the work; by default this process."),
    "precision": ("Literal['double', 'single']", "double", "Of state vectors and trees' tables."),
}
_HELP = "\n\nOptions:" + "".join(f"\n    {name}: {row[2]}" for name, row in _OPTIONS.items())


def show_options(cls: type) -> None:
    """Puts the options in the signature and the docstring of each method that takes them."""
    keywords = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=kind)
        for name, (kind, default, _) in _OPTIONS.items()
    ]
    for method in (it for base in cls.__mro__ for it in vars(base).values()):
        # Nearly every method is ruled out here, which keeps importing quick.
        if (
            inspect.isfunction(method)
            and method.__annotations__.get("options") == "Unpack[Options]"
        ):
            signature = inspect.signature(method)
            *named, last = signature.parameters.values()
            if last.kind is last.VAR_KEYWORD:
                vars(method)["__signature__"] = signature.replace(parameters=named + keywords)
                method.__doc__ = inspect.cleandoc(method.__doc__ or "") + _HELP
