import json
import os
import re
import sys
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_output

from stnoise._command import catalog, handout, lab

FOLDED = {"tags": ["solution"], "jupyter": {"source_hidden": True, "outputs_hidden": True}}


def test_copies_never_replace_a_students_file(command, notebooks):
    Path("course").mkdir()
    Path("course/01_first.ipynb").write_text("my edits")
    result = command("lab", "course", "--no-open")
    assert result.code == 0
    assert "Kept your 01_first.ipynb." in result.out
    assert Path("course/01_first.ipynb").read_text() == "my edits"
    assert Path("course/02_second.ipynb").read_text() == (notebooks / "02_second.ipynb").read_text()


def test_the_handout_has_no_solution(command, notebooks, write_notebook):
    write_notebook(
        notebooks / "03_lesson.ipynb",
        new_markdown_cell("secret", metadata=FOLDED),
        new_code_cell("secret", metadata=FOLDED, outputs=[new_output("stream", text="secret")]),
        "next_exercise",
        new_code_cell("secret", metadata=FOLDED, id="secret"),
    )
    assert command("lab", "course", "--no-open", "--no-solutions").code == 0
    text = Path("course/03_lesson.ipynb").read_text()
    assert "secret" not in text
    document = nbformat.reads(text, 4)
    nbformat.validate(document)
    assert [cell.source for cell in document.cells[2:]] == ["next_exercise"]


@pytest.mark.parametrize("lost", [["03_lesson.ipynb", handout.HANDOUT], ["0*"]])
def test_a_handout_stays_a_handout(command, notebooks, write_notebook, lost):
    write_notebook(notebooks / "03_lesson.ipynb", new_code_cell("secret", metadata=FOLDED))
    command("lab", "course", "--no-open", "--no-solutions")
    for path in [path for pattern in lost for path in Path("course").glob(pattern)]:
        path.unlink()
    assert "is a handout" in command("lab", "course", "--no-open").out
    assert "secret" not in Path("course/03_lesson.ipynb").read_text()


def test_only_the_named_lessons_are_copied_also_when_a_student_opens_the_handout(command):
    assert command("lab", "course", "--only", "02", "--no-open", "--no-solutions").code == 0
    assert command("lab", "course", "--no-open").code == 0
    assert [path.name for path in Path("course").glob("*.ipynb")] == ["02_second.ipynb"]
    assert "stnoise lab ." in Path("course/README.md").read_text()

    Path("course/README.md").write_text("the lecturer's own")
    assert command("lab", "course", "--only", "01,02", "--no-open").code == 0
    assert Path("course/01_first.ipynb").exists()
    assert Path("course/README.md").read_text() == "the lecturer's own"

    result = command("lab", "other", "--only", "01,13", "--no-open")
    assert result.code == 2 and "13" in result.err and not Path("other").exists()


@pytest.mark.parametrize("only", [[], ["01", "04"], ["00", "02", "11"], ["08"]], ids=str)
def test_no_link_in_a_handout_is_dead(tmp_path, only):
    handout.copy_lessons(tmp_path, only, solutions=False)
    texts = {"README.md": (tmp_path / "README.md").read_text("utf-8")}
    for path in tmp_path.glob("*.ipynb"):
        cells = nbformat.read(path, 4).cells
        texts[path.name] = "\n".join(c.source for c in cells if c.cell_type == "markdown")
    assert len(texts) == 1 + len(catalog.find_notebooks(only))
    links = re.findall(r"\]\((?!https:)([^)#]+)#?([^)]*)\)", str(texts))
    assert any(section for _, section in links)
    for file, section in links:
        assert not section or f"## {section}\n" in texts[file]
        assert file in texts


def test_without_jupyterlab_the_extra_is_named(command, monkeypatch):
    monkeypatch.setitem(sys.modules, "jupyterlab", None)
    result = command("lab", "course")
    assert result.code == 2
    assert 'pip install ".[lab]"' in result.err


@pytest.mark.parametrize("user", [0, 1000])
def test_jupyterlab_opens_the_first_notebook_with_authentication_on(command, monkeypatch, user):
    pytest.importorskip("jupyterlab")
    started = []
    monkeypatch.setattr(lab, "become", lambda words: started.extend(words) or 0)
    monkeypatch.setattr(os, "geteuid", lambda: user, raising=False)
    assert command("lab", "course", "--", "--no-browser").code == 0
    assert (started[0], started[-1]) == (sys.executable, "--no-browser")
    assert "--LabApp.default_url=/lab/tree/01_first.ipynb" in started
    assert ("--allow-root" in started) == (user == 0)
    assert not any("token=" in word or "password=" in word for word in started)


def test_a_users_python3_kernelspec_does_not_win(tmp_path):
    (tmp_path / "python3").mkdir()
    spec = {"argv": ["other"], "display_name": "Other", "language": "python"}
    (tmp_path / "python3/kernel.json").write_text(json.dumps(spec))
    specs = lab.OwnKernelFirst(kernel_dirs=[str(tmp_path)]).get_all_specs()
    assert specs["python3"]["spec"]["argv"][0] == sys.executable
