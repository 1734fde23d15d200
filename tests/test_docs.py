"""Every example in the manual runs, in a folder that holds only `examples/`.

What a statement prints must follow it as a comment, on its own last line or on the next ones. There
`...` stands for anything, and all white space is alike.
"""

import ast
import doctest
import itertools
import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
#: Lines that set up, build or measure the project rather than use it.
UPKEEP = re.compile(r"(make|pip|cargo|git|cd|python bench/\S+) .*")


def examples(page):
    blocks = re.findall(r"^```(python|sh)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)
    for language, code in blocks:
        if language == "sh":
            code = "\n".join(line for line in code.splitlines() if not UPKEEP.match(f"{line} "))
        if code.strip():
            yield language, code


@pytest.fixture
def elsewhere(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.setenv("MPLBACKEND", "agg")


def comment_after(lines, last):
    own = lines[last - 1].partition("  # ")[2]
    below = itertools.takewhile(lambda line: line.lstrip().startswith("#"), lines[last:])
    return "\n".join([own, *(line.lstrip()[1:] for line in below)])


def check(printed, shown):
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    assert doctest.OutputChecker().check_output(shown, printed, flags), (printed, shown)


@pytest.mark.parametrize("page", [p for p in PAGES if any(examples(p))], ids=lambda p: p.name)
def test_the_examples_of_a_page_print_what_it_shows(page, elsewhere, capsys):
    names = {"__name__": "__main__"}
    for language, code in examples(page):
        lines = code.splitlines()
        for statement in ast.parse(code).body if language == "python" else []:
            exec(compile(ast.Module([statement], []), page.name, "exec"), names)
            if printed := capsys.readouterr().out:
                check(printed, comment_after(lines, statement.end_lineno))
        for number, line in enumerate(lines if language == "sh" else [], 1):
            command = ["bash", "-e", "-o", "pipefail", "-c", line]
            if printed := subprocess.check_output(command, text=True):
                check(printed, comment_after(lines, number))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_demo_finds_the_mean_probability_of_a_normalised_state(elsewhere):
    demo = runpy.run_path("examples/wide_amplitudes.py")
    assert (abs(demo["amplitudes"]) ** 2).mean() == pytest.approx(2.0**-40, rel=0.01, abs=0)


def test_the_kicked_ising_example_has_the_values_of_its_clifford_points(elsewhere):
    command = [sys.executable, "examples/kicked_ising.py", "--points", "2"]
    lines = subprocess.check_output(command, text=True).splitlines()
    # With no kick the state stays |0…0⟩, and at π/2 the three strings are stabilisers.
    values = [[float(word) for word in line.split()[-2:]] for line in lines[:4]]
    assert values == [[1, 0], [0, 1], [0, -1], [0, -1]]
    assert Path("kicked_ising.png").exists()


def test_the_kicked_ising_example_has_the_published_values(elsewhere, corpus):
    example = runpy.run_path("examples/kicked_ising.py")
    line = (corpus / "real/kicked_ising_exact.csv").read_text().splitlines()[12]
    angle, *published = map(float, line.split(","))
    found = [example["value"](name, angle) for name in example["OBSERVABLES"]]
    assert found == pytest.approx(published[:4], abs=1e-9)


def test_the_qaoa_example_finds_the_best_cut_of_one_layer(elsewhere):
    lines = subprocess.check_output([sys.executable, "examples/qaoa.py", "--layers=1"], text=True)
    # That is 1/2 + 1/√27 for an edge in no triangle, as nearly all are.
    share = float(re.search(r"that is cut: (\S+)", lines)[1])
    assert share == pytest.approx(0.5 + 27**-0.5, abs=0.005)
    assert Path("qaoa.png").exists()
