"""The last release's documented names and numbers from a seed. Its own code wrote the record."""

import json
import re

import pytest
import release
import release_cases as cases
from reference import ROOT


@pytest.fixture
def record():
    return json.loads(release.RECORD.read_bytes())


def test_a_name_goes_only_with_an_upgrade_step(record):
    changelog = (ROOT / "CHANGELOG.md").read_text("utf-8")
    announced = set(re.findall(r"`(?:\w+\.)*(\w+)`[^|]* (?:is|are) gone", changelog))
    for name in record["signatures"].keys() - release.signatures().keys():
        assert announced & set(name.split(".")), name


def test_every_call_still_binds_the_same_way(record):
    today = release.signatures()
    for name in record["signatures"].keys() & today.keys():
        old, new = record["signatures"][name], today[name]
        old_order, new_order = ([p for p, by_position, _ in s if by_position] for s in (old, new))
        assert new_order[: len(old_order)] == old_order, name
        defaults = {parameter: default for parameter, _, default in new}
        for parameter, _, default in old:
            is_announced = name.endswith(".fit") and parameter in ("error", "average")
            assert default in (defaults.pop(parameter), None) or is_announced, (name, parameter)
        assert all(defaults.values()), f"{name} has a new argument without a default"


@pytest.mark.parametrize("part", ["options", "parameters"])
def test_the_commands_options_and_the_notebooks_parameters_remain(record, part):
    today = getattr(release, part)()
    for name, old in record[part].items():
        assert set(old) <= set(today[name]), name


def test_seeds_give_the_same_numbers(record, backend):
    for kind, numbers in record["numbers"].items():
        assert release.numbers(kind) == pytest.approx(numbers, rel=0, abs=1e-12), kind
    for name, numbers in record["streams"].items():
        assert cases.stream_record(name) == pytest.approx(numbers, rel=0, abs=1e-12), name


def test_noise_functions_give_the_same_numbers(record):
    for name, numbers in record["functions"].items():
        assert cases.FUNCTIONS[name]() == pytest.approx(numbers, rel=0, abs=1e-12), name
