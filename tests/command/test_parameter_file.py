import json
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stnoise._command.parameter_file import MAX_BYTES, read_parameter_file
from stnoise._notebook.declarations import coerce

DATA = Path(__file__).with_name("data")
EXPECTED = {"tau": "2.5", "realizations": "100000", "method": "euler", "seed": "12345"}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("file") / "run.yaml"

    def read(data):
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        return read_parameter_file(path)

    return read


@pytest.mark.parametrize("name", ["parameters_v1.yaml", "parameters_v1.json"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_any_way_of_saving_reads_the_same(read, name, encoding, newline):
    text = (DATA / name).read_text().replace("\n", newline).replace("  ", "\t")
    assert read(text.encode(encoding)) == EXPECTED


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a: 010\nb: '1e5'\nc: 1:30\nd: no", {"a": "010", "b": "1e5", "c": "1:30", "d": "no"}),
        ("---\ntau: &t 5\ntau2: *t\n---\n", {"tau": "5", "tau2": "5"}),
        ("tau: 5 # µs".encode("cp1252"), {"tau": "5"}),
        ('// mine\n{"a": 1, // one\n"b": "x // y"}', {"a": "1", "b": "x // y"}),
        ('{"a":true,"b":"true",}', {"a": True, "b": "true"}),
    ],
)
def test_values_are_read_as_written(read, text, expected):
    assert read(text) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("tau: 1\nlam: 1\ntau: 2", "line 3: 'tau' is given twice"),
        ('{"tau": 1, "tau": 2}', "'tau' is given twice"),
        ('{"dx": 0,5, "tau": 2}', "'dx' has a comma in '0,5'"),
        ("tau:\nlam: 1", "'tau' has no value"),
        ("tau: [1, 2]", "--sweep"),
        pytest.param("tau: " + "[" * 50_000, "one level", id="deep"),
        pytest.param("#" * (MAX_BYTES + 1), "64 KiB", id="large"),
        ("tau = 5", "name: value"),
        ("- tau", "name: value"),
        ('{"tau": 5', "line 1"),
        ("tau: *t", "undefined alias"),
        ("tau: 1\n---\nlam: 2", "second document"),
        ("", "no parameters"),
        (b"PK\x03\x04\x81", "not a text file"),
    ],
)
def test_a_bad_file_is_refused_with_its_name_and_the_cause(read, text, message):
    with pytest.raises(ValueError, match=rf"run\.yaml.*{message}"):
        read(text)


@settings(derandomize=True, deadline=None, database=None)
@given(st.floats(1e-300, 1e300), st.integers(0, 2**256), st.sampled_from([None, 2, "\t"]))
def test_json_numbers_survive_exactly(read, tau, seed, indent):
    values = read(json.dumps({"tau": tau, "seed": seed}, indent=indent))
    assert (coerce("tau", float, values["tau"]), coerce("seed", int, values["seed"])) == (tau, seed)


@settings(derandomize=True, deadline=None, database=None, max_examples=300)
@given(st.binary(max_size=30) | st.text("a1:{}[],&*!?-#'\"\\ \n|>%", max_size=30))
def test_any_file_is_read_or_refused(read, data):
    try:
        values = read(data)
    except ValueError as error:
        assert "run.yaml" in str(error)
    else:
        assert all(isinstance(value, str | bool) for value in values.values())
