"""What a release offers and computes. ``python tests/release.py`` records it for the tests."""

import ast
import inspect
import json

import numpy as np
import release_cases as cases
from reference import ROOT
from streams import KINDS, make

import stnoise
from stnoise import companion, paper
from stnoise._command import cli

RECORD = ROOT / "tests" / "data" / "release.json"


def _signatures(name, thing):
    """Each parameter is [name, whether it may be given by position, its default or None]."""
    is_called = callable(thing) and thing not in (stnoise.Fit, stnoise.FitWarning)  # by users
    yield (
        name,
        [
            [p.name, p.kind < p.VAR_POSITIONAL, None if p.default is p.empty else repr(p.default)]
            for p in (inspect.signature(thing).parameters.values() if is_called else ())
            if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
        ],
    )
    if inspect.isclass(thing) and not issubclass(thing, Warning):
        for member in sorted({*dir(thing), *getattr(thing, "__dataclass_fields__", ())}):
            if not member.startswith("_"):
                yield from _signatures(f"{name}.{member}", getattr(thing, member, None))


def signatures():
    things = {}
    for module in stnoise, paper, companion:
        things.update({f"{module.__name__}.{n}": getattr(module, n) for n in module.__all__})
    for name, thing in vars(companion.verdicts).items():
        if getattr(thing, "__module__", "") == companion.verdicts.__name__ and name[0] != "_":
            things[f"verdicts.{name}"] = thing
    return dict(pair for name, thing in things.items() for pair in _signatures(name, thing))


def options():
    return {
        verb: sorted({"-h", "--help", *(word for each in command.params for word in each.opts)})
        for verb, command in cli._stnoise.commands.items()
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
    parts = (
        f'"{part}": {{\n'
        + ",\n".join(f'  "{k}": {json.dumps(v)}' for k, v in entries.items())
        + "}"
        for part, entries in record.items()
    )
    RECORD.write_text("{" + ",\n".join(parts) + "}\n", "utf-8")
