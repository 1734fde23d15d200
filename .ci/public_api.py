"""Checks that the core crate still offers everything that some released commits did.

Each side's API is the set of declarations in its rustdoc pages, which hold just what is public and
not hidden. A type that can be matched or built in full must also keep exactly its variants or
fields, and a trait exactly its required methods.
"""

from __future__ import annotations

import html
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
TARGET = ROOT / "target"

_HEADER = re.compile(r'<(h[34]) class="code-header">(.*?)</\1>', re.DOTALL)
_FIELD = re.compile(r'<span id="structfield[^>]*>.*?<code>(.*?)</code>', re.DOTALL)
_DECLARATION = re.compile(r'<pre class="rust item-decl">(.*?)</pre>', re.DOTALL)
_REEXPORT = re.compile(r'id="reexport\.(\w+)"')
#: Implementations that follow from others, or that no program can rely on.
_IMPLIED = re.compile(r"impl(<.*>)? (!|Freeze|UnsafeUnpin|\w*UnwindSafe|Structural)")


def plain(markup: str) -> str:
    """A declaration on one line, without the names of its parameters."""
    markup = re.sub(r"<summary.*?</summary>|ⓘ", "", markup, flags=re.DOTALL)
    text = " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())
    text = re.sub(r" ?([^\w' ]) ?", r"\1", text).replace(",)", ")")
    return re.sub(r"(?<=[(,])(mut )?\w+:(?!:)", "", text) if "fn " in text else text


def declarations(page: str) -> Iterator[str]:
    page = page.partition('id="blanket-implementations"')[0].partition('id="deref-methods')[0]
    for whole in map(plain, _DECLARATION.findall(page)):
        if whole.startswith("pub trait"):
            yield whole.partition("//Provided")[0].removesuffix("}")
        elif "non_exhaustive" in whole or "private fields" in whole:
            yield whole.partition("{")[0].removeprefix("#[non_exhaustive]")
        else:
            yield whole
    yield from map(plain, _FIELD.findall(page))
    yield from (f"use {name}" for name in _REEXPORT.findall(page))
    for _, header in _HEADER.findall(page):
        if not _IMPLIED.match(html.unescape(re.sub(r"<[^>]*>", "", header))):
            yield plain(header)


def api(source: Path) -> set[str]:
    pages = TARGET / "doc/paramzx"
    shutil.rmtree(pages, ignore_errors=True)
    command = ["cargo", "doc", "--quiet", "--locked", "--no-deps", "--package", "paramzx"]
    subprocess.run([*command, "--target-dir", TARGET], cwd=source, check=True)
    found = {
        f"{path.relative_to(pages).with_suffix('')}: {declaration}"
        for path in pages.rglob("*.html")
        for declaration in declarations(path.read_text("utf-8"))
    }
    if not any("fn " in line for line in found):
        raise SystemExit("rustdoc's pages have changed their form; mend the patterns")
    return found


def checkout(commit: str) -> Path:
    source = TARGET / "releases" / commit / "source"
    source.mkdir(parents=True, exist_ok=True)
    archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
    subprocess.run(["tar", "-x"], input=archive, cwd=source, check=True)
    return source


if __name__ == "__main__":
    released = {line for commit in sys.argv[1:] for line in api(checkout(commit))}
    if missing := sorted(released - api(ROOT)):
        raise SystemExit("\n".join(["These were released, and are gone or changed:", *missing]))
    print(f"All {len(released)} released declarations are still there.")
