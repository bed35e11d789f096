"""Programs written against a release keep working. That release's own code wrote each record."""

import json

import pytest
import release


@pytest.fixture(params=sorted(release.RECORDS.glob("*.json")), ids=lambda path: path.stem)
def record(request):
    return json.loads(request.param.read_bytes())


def test_every_call_still_binds_the_same_way(record):
    today = release.signatures()
    assert record["signatures"].keys() <= today.keys()
    for name, old in record["signatures"].items():
        by_position = [parameter for parameter, positional, _ in old if positional]
        assert [p for p, positional, _ in today[name] if positional][
            : len(by_position)
        ] == by_position, name
        defaults = {parameter: default for parameter, _, default in today[name]}
        for parameter, _, default in old:
            assert default in (defaults.pop(parameter), None), (name, parameter)
        assert all(defaults.values()), f"{name} has a new argument without a default"


@pytest.mark.parametrize("part", ["options", "parameters"])
def test_the_commands_options_and_the_notebooks_parameters_remain(record, part):
    today = getattr(release, part)()
    for name, old in record[part].items():
        assert set(old) <= set(today[name]), name


def test_seeds_give_the_same_numbers(record, backend):
    for kind, numbers in record["numbers"].items():
        assert release.numbers(kind) == pytest.approx(numbers, rel=0, abs=1e-12), kind
