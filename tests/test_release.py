"""Programs written against a release keep working. That release's own code wrote each record."""

import json

import pytest
import release
import release_cases as cases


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
            new = defaults.pop(parameter)
            is_announced = name.endswith(".fit") and parameter in ("error", "average")
            assert default in (new, None) or is_announced, (name, parameter)
        assert all(defaults.values()), f"{name} has a new argument without a default"


@pytest.mark.parametrize("part", ["options", "parameters"])
def test_the_commands_options_and_the_notebooks_parameters_remain(record, part):
    today = getattr(release, part)()
    for name, old in record[part].items():
        assert set(old) <= set(today[name]), name


def test_seeds_give_the_same_numbers(record, backend):
    for kind, numbers in record["numbers"].items():
        assert release.numbers(kind) == pytest.approx(numbers, rel=0, abs=1e-12), kind
    for name, numbers in record.get("streams", {}).items():
        assert cases.stream_record(name) == pytest.approx(numbers, rel=0, abs=1e-12), name


def test_noise_functions_give_the_same_numbers(record):
    for name, numbers in record["functions"].items():
        assert cases.FUNCTIONS[name]() == pytest.approx(numbers, rel=0, abs=1e-12), name


def test_fits_stay_within_a_tenth_of_their_standard_errors(record):
    for name, old in record["fits"].items():
        new = cases.fit_record(name)
        assert list(new["estimates"]) == list(old["estimates"]), name
        advice = name == "series, error overlooked"  # to fit the error, which is now the default
        assert new["warnings"] >= old["warnings"] - advice, name
        assert new["log_likelihood"] == pytest.approx(old["log_likelihood"], abs=0.005), name
        # An approximate fit takes its errors from 40 surrogates. Two such sets differ by
        # 1/√39 = 16 % r.m.s., and three times that is allowed.
        scatter = 0.48 if old["log_likelihood"] is None else 0.1
        for parameter, (value, stderr) in old["estimates"].items():
            new_value, new_stderr = new["estimates"][parameter]
            assert (new_stderr is None) == (stderr is None), (name, parameter)
            if stderr is not None:
                # Version 1 overstated this one. test_defaults holds it against the likelihood.
                if (name, parameter) != ("series, error fitted but absent", "error"):
                    assert new_stderr == pytest.approx(stderr, rel=scatter), (name, parameter)
                assert abs(new_value - value) < stderr / 10, (name, parameter)
