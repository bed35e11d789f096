import doctest
import operator
import re
import runpy

import equation_table
import gallery
import nbformat
import numpy as np
import places
import pytest
from optional import need_module
from reference import ROOT, law

import stnoise
import stnoise.companion
import stnoise.paper

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, kinds):
    return re.findall(rf"^```({kinds})\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if blocks(p, "python|pycon")], ids=lambda p: p.name
)
def test_examples_run_and_print_what_they_show(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for kind, code in blocks(page, "python|pycon"):
        for module in re.findall(r"^(?:import|from) (distributed|jax|pde)\b", code, re.M):
            need_module(module)
        if kind == "python":
            exec(compile(code, page.name, "exec"), namespace)
        else:
            example = doctest.DocTestParser().get_doctest(code, namespace, page.name, None, 0)
            assert doctest.DocTestRunner().run(example, clear_globs=False).failed == 0
            namespace = example.globs


def test_the_kriging_recipe_has_the_error_that_it_promises():
    [recipe] = [code for _, code in blocks(ROOT / "docs/recipes.md", "python") if "krige" in code]
    exec(recipe, names := {"np": np, "sn": stnoise})
    # Each step moves the pattern by whole sites, so the stream has the continuum's covariance.
    model = stnoise.Matern(0.4, (0.5, 1), 2.5, std=2, mean=3, velocity=(2, -4))
    grid = stnoise.Grid((2, 3), dx=(1, 2), boundary="open")
    wanted = np.array([[0, 1, 1], [2, 1, 0], [2, 0, 2]])  # a gap, and two sites of the next frame

    def misses(rng):
        frames = model.stream(grid, dt=0.5, rng=rng).take(3)
        seen = frames[:2] + 0.3 * rng.standard_normal((2, 2, 3))
        seen[0, 1, 1] = np.nan
        guess, names["promised"] = names["krige"](
            model, 0.3, np.ma.masked_invalid(seen), wanted, grid, dt=0.5
        )
        return guess - frames[*wanted.T]

    bias, covariance = law(misses)
    assert bias == pytest.approx(0) and np.diag(covariance) == pytest.approx(
        names["promised"], 1e-5
    )


def test_every_make_target_in_the_docs_exists():
    named = {
        t for page in PAGES for t in re.findall(r"(?:^|`)make (\w+)", page.read_text("utf-8"), re.M)
    }
    assert (
        {"test", "reproduce"}
        <= named
        <= set(re.findall(r"^(\w+):", (ROOT / "Makefile").read_text(), re.M))
    )


def test_every_equation_is_covered():
    assert list(equation_table.EQUATIONS) == list(range(1, 64))
    tested = set(equation_table.marked_tests())
    assert tested | equation_table.DEFINITIONS == set(range(1, 64))
    for _, function, _ in equation_table.EQUATIONS.values():
        assert callable(operator.attrgetter(function)(stnoise))


def test_the_table_of_equations_is_current():
    assert equation_table.PAGE.read_text("utf-8") == equation_table.page(), "run `make equations`"


def test_the_gallery_is_current_and_has_each_figure_once_with_the_papers_first():
    text = gallery.PAGE.read_text("utf-8")
    assert text == gallery.page(), "run `python tools/gallery.py`"
    pictures = re.findall(r"\((\w+)\.png\)", text)
    assert pictures[:3] == ["fig1_product_field", "fig2_gsr", "fig3_boundaries"]
    on_disk = sorted(path.stem for path in ROOT.glob("figures/*.png"))
    assert sorted(pictures) == on_disk == sorted(gallery.SENTENCES)
    assert all((ROOT / "figures" / link).is_file() for link in re.findall(r"\]\((.+?)\)", text))


def test_the_errata_and_their_tests_name_each_other():
    sources = "".join(path.read_text("utf-8") for path in ROOT.glob("tests/paper/*.py"))
    cited = re.findall(r"test_erratum_\w+", (ROOT / "docs/errata.md").read_text("utf-8"))
    assert set(cited) == set(re.findall(r"def (test_erratum_\w+)", sources))


PUBLIC = [(m, name) for m in (stnoise, stnoise.paper, stnoise.companion) for name in m.__all__]


def test_public_classes_name_their_public_module():
    classes = [(m, c) for m, name in PUBLIC if isinstance(c := getattr(m, name), type)]
    assert classes and all(c.__module__ == module.__name__ for module, c in classes)


def test_mypy_knows_a_streams_model(tmp_path):
    api = pytest.importorskip("mypy.api")
    code = "import stnoise as sn; reveal_type(sn.OU(1, std=1).stream(dt=1).model.tau)"
    (path := tmp_path / "use.py").write_text(code)
    out, _, status = api.run(["--config-file", str(ROOT / "pyproject.toml"), str(path)])
    assert status == 0 and 'float"' in out


def test_each_equations_link_has_a_place_in_its_lesson():
    lessons = places.lessons_of_equations(equation_table.page())
    assert list(lessons) == list(equation_table.EQUATIONS)
    for number, lesson in lessons.items():
        cells = nbformat.read(ROOT / "notebooks" / f"{lesson}.ipynb", 4).cells
        cell, paragraph = places.place_of(number, cells)
        there = " ".join(cells[cell].source.split("\n\n")[paragraph : paragraph + 2])
        spans = [range(int(a), int(b) + 1) for a, b in re.findall(r"\((\d+)\)–\((\d+)\)", there)]
        assert str(number) in re.findall(r"\d+", there) or any(number in s for s in spans), number


def test_the_book_has_launch_buttons_once_it_has_an_address():
    offer = runpy.run_path(str(ROOT / "docs/pages.py"))["offer"]
    path = ROOT / "notebooks/01_ou_process.ipynb"
    assert "Colab" not in offer(path, "")
    text = offer(path, "https://github.com/a/b.git")
    assert "/github/a/b/blob/main/notebooks/01_ou_process.ipynb" in text and "/gh/a/b/main?" in text
