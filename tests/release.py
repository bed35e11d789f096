"""What a release offers and computes. ``python tests/release.py NAME`` records it for the tests."""

import ast
import contextlib
import inspect
import io
import json
import re
import runpy
import sys
from pathlib import Path
from unittest import mock

import numpy as np
import release_cases as cases
from reference import ROOT
from streams import KINDS, make

import stnoise
from stnoise import companion, paper

RECORDS = ROOT / "tests" / "data" / "releases"


def _signatures(name, thing):
    """Each parameter is [name, whether it may be given by position, its default or None]."""
    if not callable(thing) or (inspect.isclass(thing) and issubclass(thing, Warning)):
        yield name, []
        return
    yield (
        name,
        [
            [p.name, p.kind < p.VAR_POSITIONAL, None if p.default is p.empty else repr(p.default)]
            for p in inspect.signature(thing).parameters.values()
            if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
        ],
    )
    if inspect.isclass(thing):
        for member in sorted({*dir(thing), *getattr(thing, "__dataclass_fields__", ())}):
            if not member.startswith("_"):
                yield from _signatures(f"{name}.{member}", getattr(thing, member, None))


def signatures():
    things = {"Panel": type(companion.Chart().panel("x", "y"))}
    for module in stnoise, paper, companion:
        things.update({f"{module.__name__}.{n}": getattr(module, n) for n in module.__all__})
    for name, thing in vars(companion.verdicts).items():
        if getattr(thing, "__module__", "") == companion.verdicts.__name__ and name[0] != "_":
            things[f"verdicts.{name}"] = thing
    return dict(pair for name, thing in things.items() for pair in _signatures(name, thing))


def _help(*words):
    with (
        mock.patch.object(sys, "argv", ["stnoise", *words, "--help"]),
        contextlib.redirect_stdout(io.StringIO()) as text,
        contextlib.suppress(SystemExit),
    ):
        runpy.run_module("stnoise", run_name="__main__")
    return text.getvalue()


def options():
    verbs = re.search(r"{(.*?)}", _help())[1].split(",")
    return {
        verb: sorted(set(re.findall(r"(?<![\w-])--?[a-z][\w-]*", _help(verb)))) for verb in verbs
    }


def parameters():
    return {
        path.stem: [node.target.id for node in ast.parse("".join(cell["source"])).body]
        for path in sorted(ROOT.glob("notebooks/*.ipynb"))
        for cell in json.loads(path.read_bytes())["cells"]
        if "parameters" in cell["metadata"].get("tags", ())
    }


def numbers(kind):
    if kind == "ensemble":
        average = stnoise.ensemble_average(lambda rng: rng.standard_normal(2), 700, rng=[4, 1])
        return [*average.mean, *average.stderr]
    stream = make(kind)
    frames = [stream.value, stream.take(40)[-1], stream.step(0.03), stream.covariance(steps=2)]
    return [float(np.ravel(frame)[-1]) for frame in frames]


if __name__ == "__main__":
    record = {"signatures": signatures(), "options": options(), "parameters": parameters()}
    record["numbers"] = {kind: numbers(kind) for kind in (*KINDS, "ensemble")}
    record["streams"] = {name: cases.stream_record(name) for name in cases.STREAMS}
    record["functions"] = {name: values() for name, values in cases.FUNCTIONS.items()}
    record["fits"] = {name: cases.fit_record(name) for name in cases.FITS}
    parts = (
        f'"{part}": {{\n'
        + ",\n".join(f'  "{k}": {json.dumps(v)}' for k, v in entries.items())
        + "}"
        for part, entries in record.items()
    )
    with Path(RECORDS, f"{sys.argv[1]}.json").open("x", encoding="utf-8") as file:
        file.write("{" + ",\n".join(parts) + "}\n")
