import numpy as np
import pandas as pd
import pytest

from stnoise.companion import read_series

DAYS = pd.to_datetime(["2024-01-02", "2024-01-03", "2024-01-15"])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "date,°C\n2024-01-02,1.5\n2024-01-03,\n2024-01-15,-2\n",
        "Station 12\r\n\r\nDatum;°C\r\n02.01.2024;1,5\r\n03.01.2024;n/a\r\n;\r\n15.01.2024;-2\r\n",
        "# a note\n°C\tdate\n-2\t1/15/2024\nNaN\t1/3/2024\n1.5\t1/2/2024",
        ',date,°C\n0,"Jan 2, 2024","1,5"\n1,"Jan 3, 2024",\n2,"Jan 15, 2024",-2\n',
        "date,°C,remark\n2024-01-02,1.5,windy\n2024-01-03,,\n2024-01-15,-2,\n",
        "day,°C\n20240102,1.5\n20240103,\n20240115,-2\n",
        "t,°C\n2024-01-02T01:00+01:00,1.5\n2024-01-03T00:00Z,\n2024-01-15T00:00Z,-2\n",
    ],
)
def test_files_as_people_save_them(tmp_path, text, encoding):
    (path := tmp_path / "mine.csv").write_bytes(text.encode(encoding))
    series = read_series(path)
    assert series.name == "°C" and list(series.index) == list(DAYS)
    assert np.array_equal(series, [1.5, np.nan, -2], equal_nan=True)


@pytest.mark.parametrize(
    "has_headings, names",
    [(True, ("t", "level")), (False, ("column 1", "column 2"))],
    ids=["headings", "no headings"],
)
@pytest.mark.parametrize("line", ["{} {}\n", "{:>4}{:>9}\n"], ids=["single spaces", "aligned"])
def test_columns_separated_by_spaces(tmp_path, line, has_headings, names):
    rows = [(8, 1.5), (9, -20.25), (10, 300)]
    table = [names, *rows] if has_headings else rows
    path = tmp_path / "mine.txt"
    path.write_text("".join(line.format(*row) for row in table))

    series = read_series(path)

    assert (series.index.name, series.name) == names
    assert list(series.items()) == rows


@pytest.mark.parametrize(
    "text, message",
    [
        ("t,x\n01/02/2024,1\n01/03/2024,2", "day or the month first"),
        ("t,x\n01/02/24,1\n13/03/24,2", "two digits"),
        ("t,x\n2024-01-02,1\n2024-13-45,2", "line 3"),
        ("t,a,b\n1,2,3\n2,3,4", r"one of \['a', 'b'\]"),
        ("t,x\n1,2\n2,abc\n3,4", "line 3: 'abc'"),
        ("t,x\n1,2\n1,3", "line 3 repeats"),
        ("t;x\n1;1,234\n2;2,345", "decimals or thousands"),
        ("x\n1,5\n2,25", "decimal commas"),
        ("x\n1\n2\n-999\n3", "code for a gap"),
        ("t,x\n2024-01-02,\n2024-01-03,", "no column of numbers"),
        ('"x"\n1,5\n2,25', "decimal commas"),
        ("t,x\n2024-01-02 10:00 EST,1\n2024-01-02 12:00 PST,2", "zones EST, PST"),
        ("x,y\n1.5,0\n0.2,1\n0.9,2", "'x' is taken for the time"),
        ("t,x\n10:00,1\n11:00,2", "dates='%H:%M'"),
        ("nothing here", "no numbers"),
        pytest.param("1\n" * 10_000_001, "over 20 MB", id="large"),
    ],
)
def test_what_could_be_misread_is_refused(tmp_path, text, message):
    (path := tmp_path / "mine.csv").write_text(text)
    with pytest.raises(ValueError, match=message):
        read_series(path)


def test_the_options_settle_a_doubt(tmp_path):
    (path := tmp_path / "mine.csv").write_text("t,a,b\n01/02/2024,1,5\n01/03/2024,2,6")
    assert read_series(path, "b", "day first").index[1] == pd.Timestamp("2024-03-01")
    assert read_series(path, "b", "month first")["2024-01-03"] == 6
    path.write_text("x,t\n1.5,0\n0.2,1\n0.9,2")
    assert list(read_series(path, "x")) == [1.5, 0.2, 0.9]
    path.write_text("date,time,x\n2020-01-01,9:30,1\n2020-01-01,10:00,2")
    assert np.diff(read_series(path).index) == pd.Timedelta("30min")


def test_any_other_encoding_can_be_named(tmp_path):
    (path := tmp_path / "mine.csv").write_text("日付,気温\n2024/1/2,1.5\n2024/1/3,2", "shift_jis")
    with pytest.raises(ValueError, match="encoding"):
        read_series(path, "気温")
    assert list(read_series(path, "気温", encoding="shift_jis")) == [1.5, 2]
    with pytest.raises(ValueError, match="unknown encoding: japanese1"):
        read_series(path, encoding="japanese1")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("cell, count", [("–1.5 °C", 20), ("-1.5", 1)])
def test_a_table_that_looks_like_no_prose_is_not_garbled(tmp_path, encoding, cell, count):
    (path := tmp_path / "mine.csv").write_text("°C\n" + f"{cell}\n" * count, encoding)
    series = read_series(path)
    assert series.name == "°C" and list(series) == [-1.5] * count
