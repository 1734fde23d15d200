"""The shape of the source, which no compiler checks."""

import ast
import re
from pathlib import Path

CORE = Path(__file__).parents[1] / "rust/core/src"


def sources():
    """Each file's top module, and its code without tests and comments."""
    for path in CORE.rglob("*.rs"):
        if path.stem not in ("lib", "tests", "testing") and "tests" not in path.parent.parts[-2:]:
            code = re.split(r"#\[cfg\(test\)\]\nmod \w+ \{", path.read_text())[0]
            yield path.relative_to(CORE).parts[0].removesuffix(".rs"), re.sub("//.*", "", code)


def test_a_module_imports_only_from_those_above_it():
    order = re.findall(r"^(?:pub )?mod (\w+);", (CORE / "lib.rs").read_text(), re.MULTILINE)
    imports = {
        (module, target)
        for module, code in sources()
        for target in re.findall(r"(?<!pub use )crate::(\w+)", code)
    }
    assert ("tasks", "plan") in imports
    assert [pair for pair in imports if order.index(pair[1]) > order.index(pair[0])] == []


def test_the_benchmarks_import_only_names_that_exist():
    """They need peers that the tests do not install, so nothing else would notice a move."""
    imports = [
        node
        for path in (Path(__file__).parents[1] / "bench").glob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("paramzx")
    ]
    assert imports
    for node in imports:
        exec(ast.unparse(node), {})
