"""The API reference: docstrings, their examples, signatures, and the page that lists them."""

import doctest
import functools
import inspect
import re
import subprocess
import sys
import typing

import numpy as np
import pytest
from reference import ROOT

import stnoise as sn
from stnoise._grid import BOUNDARIES

PAGE = (ROOT / "docs/api.rst").read_text("utf-8")
LONGEST_SIGNATURE = 250  # characters
MODULES = [sn, sn.paper, sn.companion, sn.companion.lesson, sn.companion.verdicts]
NOT_CONSTRUCTED_BY_USERS = (sn.Stream, sn.FitWarning)
MODELS = {
    "OU": sn.OU(1, std=1),
    "ProductOU": sn.ProductOU(1, 1, std=1),
    "GSR": sn.GSR(1, 1, std=1),
    "Matern": sn.Matern(1, 1, std=1),
    "Spectral": sn.Spectral(np.exp, 1, std=1),
}
# Every model's `stream` takes these keywords, but these models refuse all values but the default.
NOT_OFFERED = {
    "stnoise.OU.stream": {"edge"},
    "stnoise.Matern.stream": {"method", "edge"},
    "stnoise.Spectral.stream": {"method", "edge"},
}
NEED_AN_EXAMPLE = [
    *MODELS,
    *(f"{name}.stream" for name in MODELS),
    *(f"{name}.fit" for name, model in MODELS.items() if hasattr(model, "fit")),
    *["Grid", "Stream", "load", "ensemble_average", "autocovariance", "Fit"],
    *(f"companion.{name}" for name in ["show", "explore", "animate", "record", "read_series"]),
]


def exported(module):
    """The names in a module's __all__, or else the public ones that it defines."""
    if hasattr(module, "__all__"):
        return module.__all__
    return [
        name
        for name, thing in vars(module).items()
        if not name.startswith("_") and getattr(thing, "__module__", "") == module.__name__
    ]


def members(cls):
    """The public methods and properties of a class, with those inherited within the package."""
    for name in dir(cls):
        member = getattr(cls, name)
        is_property = isinstance(member, property | functools.cached_property)
        is_method = inspect.isfunction(member) or inspect.ismethod(member)
        if not name.startswith("_") and (is_property or is_method):
            yield name, member


def public_objects():
    things = {}
    for module in MODULES:
        things |= {f"{module.__name__}.{name}": getattr(module, name) for name in exported(module)}
    for path, thing in list(things.items()):
        if inspect.isclass(thing):
            things |= {f"{path}.{name}": member for name, member in members(thing)}
    return things


PUBLIC = public_objects()
CALLABLE = [
    path
    for path, thing in PUBLIC.items()
    if callable(thing) and thing not in NOT_CONSTRUCTED_BY_USERS
]
FUNCTIONS = [path for path in CALLABLE if not inspect.isclass(PUBLIC[path])]


def docstring(path):
    """Its own docstring. `inspect.getdoc` would fall back on that of a parent class."""
    return inspect.cleandoc(PUBLIC[path].__doc__ or "")


def section(path, heading):
    """The text under a NumPy-style heading, or "" if there is none."""
    _, *parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", docstring(path), flags=re.M)
    return dict(zip(parts[::2], parts[1::2], strict=True)).get(heading, "")


def explained(path, heading):
    """The text for each name in a section. An entry "a, b" serves both, and must have a text."""
    entries = re.findall(r"^(\S.*)\n((?: +\S.*\n?|\n(?= ))+)", section(path, heading), re.M)
    return {
        name.strip(" *\\"): text
        for names, text in entries
        for name in names.partition(":")[0].split(",")
    }


def offered(path):
    """The parameters that a user has a reason to give."""
    hidden = {"self", *NOT_OFFERED.get(path, ())}
    parameters = inspect.signature(PUBLIC[path]).parameters.values()
    return [each for each in parameters if each.name not in hidden and each.name[0] != "_"]


@pytest.mark.parametrize("path", PUBLIC)
def test_everything_has_a_docstring(path):
    assert docstring(path)
    assert not re.search(r"^\s*\{\w+\}$", docstring(path), re.M), "it lacks @with_shared_text"


@pytest.mark.parametrize("path", CALLABLE)
def test_every_argument_is_explained_and_no_other(path):
    arguments = {each.name for each in offered(path)}
    documented = set(explained(path, "Parameters"))
    if inspect.isclass(PUBLIC[path]):  # a result lists its fields as attributes
        documented |= arguments & set(explained(path, "Attributes"))
    assert documented == arguments


@pytest.mark.parametrize("path", FUNCTIONS)
def test_every_result_is_explained(path):
    returns_nothing = typing.get_type_hints(PUBLIC[path])["return"] is type(None)
    assert returns_nothing or section(path, "Returns").strip()


@pytest.mark.parametrize("path", [*CALLABLE, "stnoise.Stream"])
def test_signatures_are_short_and_their_types_resolve(path):
    thing = PUBLIC[path]
    signature = str(inspect.signature(thing))
    assert len(signature) < LONGEST_SIGNATURE, "put long annotations, such as ArrayLike, in quotes"
    typing.get_type_hints(thing)
    if inspect.isclass(thing):
        typing.get_type_hints(thing.__init__)


@pytest.mark.parametrize("name", NEED_AN_EXAMPLE)
def test_the_main_tools_have_an_example(name):
    assert ">>>" in section(f"stnoise.{name}", "Examples")


@pytest.mark.filterwarnings("error::stnoise.FitWarning")
@pytest.mark.parametrize("path", [path for path in PUBLIC if ">>>" in docstring(path)])
def test_examples_run_after_the_two_imports_alone(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"np": np, "sn": sn}
    example = doctest.DocTestParser().get_doctest(docstring(path), namespace, path, None, 0)
    assert doctest.DocTestRunner(verbose=False).run(example).failed == 0


def accepts(model, boundary, **options):
    where = 4 if isinstance(model, sn.OU) else sn.Grid(4, boundary=boundary)
    try:
        model.stream(where, dt=0.01, **options)
    except ValueError:
        return False
    return True


@pytest.mark.parametrize("name", MODELS)
def test_a_stream_lists_the_options_that_its_model_accepts(name):
    model, listed = MODELS[name], explained(f"stnoise.{name}.stream", "Parameters")
    has_euler = any(accepts(model, boundary, method="euler") for boundary in BOUNDARIES)
    has_edge = any(
        accepts(model, boundary, method=method, edge=0)
        for boundary in BOUNDARIES
        for method in ("exact", "euler")
    )
    assert ("method" in listed, "edge" in listed) == (has_euler, has_edge)
    assert accepts(model, "periodic", method="exact", edge=None)


@pytest.mark.parametrize("name", ["ProductOU", "GSR", "Matern", "Spectral"])
def test_a_stream_lists_the_boundaries_that_its_model_accepts(name):
    text = explained(f"stnoise.{name}.stream", "Parameters")["grid"]
    listed = [each for each in BOUNDARIES if f'"{each}"' in text or "any boundary" in text]
    assert listed == [each for each in BOUNDARIES if accepts(MODELS[name], each)]


@pytest.mark.parametrize("path", NOT_OFFERED)
def test_the_reference_shows_the_true_signature_less_what_is_refused(path):
    plain = [each.replace(annotation=each.empty) for each in offered(path)]
    line = f".. automethod:: {path.removeprefix('stnoise.')}{inspect.Signature(plain)}\n"
    assert line in PAGE


def test_the_reference_lists_every_top_level_name():
    listed = re.findall(r"^\.\. auto(?:class|function|exception):: (\w+)(?:\(\))?$", PAGE, re.M)
    assert sorted(listed) == sorted(sn.__all__)


@pytest.mark.parametrize("name", MODELS)
def test_the_reference_lists_every_method_of_a_model(name):
    """The page names these one by one, to put the most useful first."""
    entry = re.search(rf"^\.\. autoclass:: {name}\b.*\n(?:(?: .*)?\n)*", PAGE, re.M)[0]
    without_signatures = re.sub(r"\(.*\)", "", entry)
    assert dict(members(getattr(sn, name))).keys() <= set(re.findall(r"\w+", without_signatures))


def test_paper_and_companion_are_imported_on_first_use():
    program = """
import sys
import stnoise as sn

sn.GSR(1, 1, std=1).stream(sn.Grid(4, boundary="periodic"), dt=1)
assert "stnoise._fitting" not in sys.modules
from stnoise import *

assert {"paper", "companion", "GSR"} <= set(dir(sn))
assert not hasattr(sn, "papers")
heavy = {"stnoise.paper", "stnoise.companion", "matplotlib", "numba", "IPython", "ipywidgets"}
assert not heavy & sys.modules.keys(), heavy & sys.modules.keys()
assert sn.paper is sys.modules["stnoise.paper"]
assert sn.companion.verdicts is sys.modules["stnoise.companion.verdicts"]
"""
    subprocess.run([sys.executable, "-c", program], check=True, cwd=ROOT)


def test_the_package_shows_no_other_public_name():
    shown = {name for name in dir(sn) if not name.startswith("_")}
    assert shown == {*sn.__all__, "paper", "companion"}
