"""Tables in the forms that agencies, loggers and spreadsheets write. All are made up here."""

import re
import tracemalloc

import numpy as np
import pandas as pd
import pytest

from stnoise.companion import read_series

GAP = np.nan


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (path := tmp_path / "mine.csv").write_text(text, "utf-8")
        return read_series(path, **options)

    return read


def dates(*texts):
    return [pd.Timestamp(text) for text in texts]


DAYS = dates("2020-01-30", "2020-01-31", "2020-02-01")
MONTHS = dates("1999-11", "1999-12", "2000-01")
QUARTERS = dates("1999-07", "1999-10", "2000-01")
WEEKS = dates("2020-12-21", "2020-12-28", "2021-01-04")
HOURS = dates("2016-06-21 11:50", "2016-06-21 12:50", "2016-06-22 00:50")

# Each holds the values 1.5, a gap and -2, under the heading x if it has one.
FILES = {
    "pandas": (",x\n2020-01-30,1.5\n2020-01-31,\n2020-02-01,-2", {}, DAYS),
    "pandas, unnamed": (",0\n2020-01-30,1.5\n2020-01-31,\n2020-02-01,-2", {}, DAYS),
    "pandas, a rising column": (
        ",total,x\n2020-01-30,1,1.5\n2020-01-31,2,\n2020-02-01,3,-2",
        {"column": "x"},
        DAYS,
    ),
    "pandas, times": (",y,x\n0.5,1,1.5\n1.0,2,\n1.5,3,-2", {"column": "x"}, [0.5, 1, 1.5]),
    "R's table": ('"x"\n"2020-01-30" 1.5\n"2020-01-31" NA\n"2020-02-01" -2', {}, DAYS),
    "remarks": ("note,date,x\nnew,2020-01-30,1.5\nodd,2020-01-31,\n,2020-02-01,-2", {}, DAYS),
    "a remark of two lines": (
        'date,x,note\n2020-01-30,1.5,"a\nb"\n2020-01-31,\n2020-02-01,-2',
        {},
        DAYS,
    ),
    "a heading of two lines": ('date,"x\n"\n2020-01-30,1.5\n2020-01-31,\n2020-02-01,-2', {}, DAYS),
    "two lines before the value": (
        'date,note,x\n2020-01-30,"a\nb",1.5\n2020-01-31,,\n2020-02-01,,-2',
        {},
        DAYS,
    ),
    "a counter": ("n,seconds,x\n1,0.5,1.5\n2,1,\n3,4,-2", {}, [0.5, 1, 4]),
    "year and month": (" YR MON x\n1999 11 1.5\n1999 12 ***\n2000 1 -2", {}, MONTHS),
    "no headings": (
        " 1999 11 0.15E+01\n 1999 12 -99.9\n 2000  1 -0.2D+01",
        {"column": "column 3", "time": "column 1+column 2", "missing": "-99.90"},
        MONTHS,
    ),
    "a buoy": (
        "#YY MM DD hh mm y x\n#yr mo dy hr mn m/s m\n2016 06 21 11 50 3 1.5\n"
        "2016 06 21 12 50 4 99.00\n2016 06 22 00 50 5 -2",
        {"column": "x", "missing": "99"},
        HOURS,
    ),
    "a logger with units": (
        '"TOA5","site","1234"\n"TIMESTAMP","RECORD","x"\n"TS","RN","Deg C"\n"","","Avg"\n'
        '"2016-06-21 11:50:00",7,1.5\n"2016-06-21 12:50:00",8,"NAN"\n"2016-06-22 00:50:00",9,-2',
        {},
        HOURS,
    ),
    "AM and PM": (
        '"Title: 1"\n"#","Date Time","x"\n1,06/21/16 11:50:00 AM,1.5\n2,06/21/16 12:50:00 PM,\n'
        "3,06/22/16 12:50:00 AM,-2",
        {},
        HOURS,
    ),
    "a row of formats, and a footer": (
        "# a note\nagency\tdatetime\tx\n5s\t20d\t14n\nA\t2020-01-30\t1.5\nA\t2020-01-31\tIce\n"
        "A\t2020-02-01\t-2\nProvisional, 2020",
        {"missing": "Ice"},
        DAYS,
    ),
    "a table above the table": (
        "lat,lon\n52.5,13.4\n\nt,x\n1,1.5\n2,\n3,-2\nMean,0.25",
        {"column": "x", "missing": "Mean"},
        [1, 2, 3],
    ),
    "a day of the year": ("year,doy,x\n2020,30,1.5\n2020,31,\n2020,32,-2", {}, DAYS),
    "months by name": ("t,x\nNov-99,1.5\nDec-99,\nJan-00,-2", {}, MONTHS),
    "months as numbers": ("t,x\n199911,1.5\n199912,\n200001,-2", {}, MONTHS),
    "hours as numbers": ("t,x\n2020013000,1.5\n2020013100,\n2020020100,-2", {}, DAYS),
    "serial days": ("t,x\n43860,1.5\n43861,\n43862,-2", {"dates": "excel"}, DAYS),
    "a format": (
        "t;x\n2020d030;1,5\n2020d031;\n2020d032;-2",
        {"dates": "%Yd%j", "time": "t"},
        DAYS,
    ),
    "a clock alone": (
        "t,x\n23:00,1.5\n23:30,\n00:10,-2",
        {"dates": "%H:%M"},
        dates("1900-01-01 23:00", "1900-01-01 23:30", "1900-01-02 00:10"),
    ),
    "a row written twice": ("t,x\n1,1.5\n2,\n3,-2\n3,-2\n3,", {}, [1, 2, 3]),
    "quarters": ("Year,Quarter,x\n1999,3,1.5\n1999,4,\n2000,1,-2", {}, QUARTERS),
    "weeks": ("YEAR,WEEK,x\n2020,52,1.5\n2020,53,\n2021,1,-2", {}, WEEKS),
    "weeks as text": ("t,x\n2020-W52,1.5\n2020-W53,\n2021-W01,-2", {}, WEEKS),
    "weeks by a format": ("t,x\nw52/2020,1.5\nw53/2020,\nw01/2021,-2", {"dates": "w%V/%G"}, WEEKS),
    "periods": (
        "Year,Period,x\n1999,M11,1.5\n1999,M12,\n2000,M01,-2",
        {"time": "Year+Period"},
        MONTHS,
    ),
    "a packed clock": (
        "Year,Day,Time,x\n2016,173,1150,1.5\n2016,173,1250,\n2016,174,0050,-2",
        {"time": "Year+Day+Time"},
        HOURS,
    ),
    "a clock with points": (
        "Date;Time;x;;\n21/06/2016;11.50.00;1,5;;\n21/06/2016;12.50.00;;;\n22/06/2016;00.50.00;-2;;",
        {},
        HOURS,
    ),
    "an instrument's settings": (
        "Version\t2\nSamples\t3\t3\nDate\t2020/01/30\t2020/01/30\nUnit\tV\tV\nAxis\tTime\tTime\n"
        "Step\t0.1\t0.1\n***End***\nX_Value\ty\tx\tComment\n\t7\t1.5\n\t7\t\n\t7\t-2",
        {"column": "x", "time": "rows"},
        [0, 1, 2],
    ),
    "commas in a remark": ("t,x,note\n1,1.5,wet, cold\n2,,ok\n3,-2,ok", {}, [1, 2, 3]),
    "a flag in some rows": ("t x\n1 1.5\n2 NA\n3 -2 P", {}, [1, 2, 3]),
    "a column that starts late": ("1,1.5\n2,,7\n3,-2,8", {"column": "column 2"}, [1, 2, 3]),
    "units below a comment": ("# k|x\n[s]|[m]\n1|1.5\n2|\n3|-2", {}, [1, 2, 3]),
    "commas in quotes": (
        '"n" "t" "x"\n"a" "Jan 30, 2020" "1.5"\n"a" "Jan 31, 2020" NA\n"a" "Feb 1, 2020" "-2"',
        {},
        DAYS,
    ),
    "a separator at each end": ("t,x\n1,1.5,\n2,,\n3,-2,", {}, [1, 2, 3]),
    "a note after the first row": ("k,x\n1,1.5\nnew,sensor\n2,\n3,-2", {}, [1, 2, 3]),
    "an en dash": ("t,x\n1,1.5\n2,–\n3,–2", {}, [1, 2, 3]),
    "before 1677": (
        "t,x\n30.1.1659,1.5\n31.1.1659,\n1.2.1659,-2",
        {},
        dates("1659-01-30", "1659-01-31", "1659-02-01"),
    ),
    "mixed offsets": (
        "t,x\n2016-06-21 13:50+02:00,1.5\n2016-06-21 09:20-0330,\n2016-06-22T00:50Z,-2",
        {},
        HOURS,
    ),
    "mixed offsets by a format": (
        "t,x\n21.6.2016 1350+0200,1.5\n21.6.2016 0920-0330,\n22.6.2016 0050+0000,-2",
        {"dates": "%d.%m.%Y %H%M%z"},
        HOURS,
    ),
    "a year before a month's name": (
        "t,x\n20-Jan-30,1.5\n20-Jan-31,\n20-Feb-01,-2",
        {"dates": "year first"},
        DAYS,
    ),
    "minutes alone": (
        "t,x\n59:58.0,1.5\n59:59.0,\n00:00.0,-2",
        {"dates": "%M:%S.%f"},
        dates("1900-01-01 00:59:58", "1900-01-01 00:59:59", "1900-01-01 01:00"),
    ),
    "Unix milliseconds": (
        "t,x\n1580342400000,1.5\n1580428800000,\n1580515200000,-2",
        {"dates": "unix"},
        DAYS,
    ),
    "spans": (
        "t,x\n30.01.2020 00:00 - 31.01.2020 00:00,1.5\n31.01.2020 00:00 - 01.02.2020 00:00,\n"
        "01.02.2020 00:00 - 02.02.2020 00:00,-2",
        {},
        DAYS,
    ),
    "aligned, with a blank": (
        "t     x    y\n1   1.5  9.1\n2        8.2\n3    -2  9.3",
        {"column": "x"},
        [1, 2, 3],
    ),
    "a unit": ("t,x\n1,1.5 °C\n2,\n3,-2.0 °C", {}, [1, 2, 3]),
    "a flag": ("t,x\n1,1.5*\n2,\n3,-2", {}, [1, 2, 3]),
    "no time": ("y,x\n7,1.5\n7,\n7,-2", {"column": "x", "time": "rows"}, [0, 1, 2]),
    "decimal commas": ("x\n1,5\n\n-2,0", {"column": "decimal comma"}, [0, 1, 2]),
}


@pytest.mark.parametrize("form", FILES)
def test_a_form_is_read(read, form):
    text, options, times = FILES[form]
    series = read(text, **options)
    assert list(series.index) == times
    assert np.array_equal(series, [1.5, GAP, -2], equal_nan=True)
    assert series.name == "x" or "x" not in text


def test_it_says_what_it_read(read):
    text = "A title\ndate,x\n2020-01-01 00:10,1\n# off\n2020-01-01 00:20,\n2020-01-01 00:30,2\nEnd"
    assert read(text).attrs["description"] == (
        "Read the column 'x' against the time 'date', from 2020-01-01 00:10 to 2020-01-01 00:30, "
        "usually in steps of 10 minutes. There are 2 values, 1 gap and 3 skipped lines."
    )
    serial = read("t,x\n43860,1\n43861,2").attrs["description"]
    assert "plain numbers" in serial and "dates='excel'" in serial


@pytest.mark.parametrize(
    ("text", "message", "options", "values"),
    [
        ("t,x\n1,no data\n2,3\n3,4", "line 2", {"missing": '"no data"'}, [GAP, 3, 4]),
        ("t;x\n1;987\n2;1.012", "mark in 1.012", {"column": "x, decimal comma"}, [987, 1012]),
        ("t;x\n1;987\n2;1.012", "mark in 1.012", {"column": "x, decimal point"}, [987, 1.012]),
        ("t,x\nMean,1\n2,3\n3,4", "line 2: 'Mean'", {"missing": "Mean"}, [3, 4]),
        ("t,x\nJan-20,1\nJan-21,2", "a year or a day", {"dates": "%b-%y"}, [1, 2]),
        ("t,x\n01/02/03,1\n01/02/04,2", "two digits", {"dates": "year first"}, [1, 2]),
        ("t,x\n3,1\n1,2\n2,0", "not in order", {"time": "t"}, [2, 0, 1]),
        ("x\n1\n2\n-999\n3", "code for a gap", {"missing": "none"}, [1, 2, -999, 3]),
    ],
)
def test_a_refusal_shows_the_table_and_the_option_that_reads_it(
    read, text, message, options, values
):
    with pytest.raises(ValueError, match=message) as refusal:
        read(text)
    said = str(refusal.value)
    [(name, option)] = options.items()
    assert name in said and option.split(", ")[-1] in said
    assert re.search(r"Headings: \[.*'x'\]\nFirst row \(line 2\): \[", said)
    assert refusal.value._render_traceback_() == [f"ValueError: {said}"]
    assert np.array_equal(read(text, **options), values, equal_nan=True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,x\n1,\n2,\n3,", "no column of numbers"),
        ("t,x\n1,5.1 mV\n2,3.2 V", "line 3: '3.2 V' is no number"),
        ("month,x\nJanuary,1\nMay,2", "'January' is no time"),
        ("t a x\n1 5 1\n2 2\n3 5 4", "line 3 has more or fewer"),
        ("t,x\n1,2\n2,3,5\n3,4", "line 3 has more"),
        ("t,x,note\n1,2,ok\n2,3,5,ok\n3,4,ok", "line 3 has more"),
        ("t;x;y\n1;1.012;2,5\n2;1.013;2,5", "decimals or thousands"),
        ('t,x,note\n1,1,"a\n2,2,b\n3,3,"c"', "line 2 opens a quotation mark"),
        ('t,x,note\n1,1,a\n2,2,"b\n3,3,c', "line 3 opens a quotation mark"),
        ("t,x\n01-Jan-60,1\n01-Jan-05,2\n01-Jan-80,3\n01-Jan-20,3", "centuries are unclear"),
    ],
)
def test_rows_that_would_be_misread(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text, column="x")


@pytest.mark.parametrize(
    "row", ["2,(2.029)", "2,1o.5", "2,ca. 1.5", "2,<0.5", ",1", "2o,1", "NA,1"]
)
@pytest.mark.parametrize("place", [0, 1, 3])
def test_no_advice_discards_a_value(read, row, place):
    rows = ["4,1", "5,2", "6,3"]
    rows.insert(place, row)
    with pytest.raises(ValueError, match=f"line {place + 2}: ") as refusal:
        read("\n".join(["t,x", *rows]))
    assert "missing" not in str(refusal.value)


def test_half_years_are_not_taken_for_months(read):
    with pytest.raises(ValueError, match="months, quarters or half-years"):
        read("Year,Half,x\n2020,1,5\n2020,2,6\n2021,1,7", time="Year+Half")


def test_an_instruments_settings_are_no_values(read):
    settings = "Samples\t100\t100\nUnit\tV\tV\nAxis\tTime\tTime\nStep\t0.1\t0.1\nX\tu\tv\n"
    text = settings + "".join(f"\t{u}\t{u * u % 7}\n" for u in (3, 1, 4, 1, 5))
    assert list(read(text, column="column 2", time="rows")) == [3, 1, 4, 1, 5]


@pytest.mark.parametrize("step", ["h", "D", "MS", "QE", "YS"])
def test_absent_rows_are_counted_beside_empty_cells(read, step):
    whole = pd.Series(np.sin(np.arange(400)), pd.date_range("1800", periods=400, freq=step))
    whole.iloc[:17] = np.nan
    text = whole.drop(whole.index[np.r_[30, 40:120]]).to_csv()
    description = read(text).attrs["description"]
    assert "17 gaps" in description and "no row for another 81 steps" in description


@pytest.mark.parametrize("first_cell", ["#DIV/0!", "NaN"])
def test_a_gap_in_the_first_row_stays_a_row(read, first_cell):
    for text in f"x\n{first_cell}\n3\n4", f"t,x\n0,{first_cell}\n1,3\n2,4":
        series = read(text)
        assert series.name == "x" and np.array_equal(series, [GAP, 3, 4], equal_nan=True)


@pytest.mark.parametrize("code", ["-99999", "99.0", "999.0", "-9.99", "-32768", "1e20", "-1234"])
@pytest.mark.parametrize("share", [0.02, 0.8])
def test_a_repeated_far_outlier_is_named(read, code, share):
    rng = np.random.default_rng(0)
    values, is_gap = rng.normal(0, 1.2, 500).round(2), rng.random(500) < share
    text = "x\n" + "\n".join(np.where(is_gap, code, values.astype(str)))
    with pytest.raises(ValueError, match="code for a gap") as refusal:
        read(text)
    suggested = re.search("missing='(.*?)'", str(refusal.value))[1]
    assert np.array_equal(read(text, missing=suggested), np.where(is_gap, GAP, values), True)


@pytest.mark.parametrize("seed", range(5))
def test_measurements_that_repeat_or_stand_out_are_no_codes(read, seed):
    rng = np.random.default_rng(seed)
    rain = (rng.exponential(5, 2000) * (rng.random(2000) < 0.2)).round(1)
    humidity = rng.normal(85, 10, 2000).clip(0, 99).round()
    for values in rain, humidity, rng.integers(0, 2, 200), rng.lognormal(3, 1, 2000).round():
        assert np.array_equal(read("x\n" + "\n".join(map(str, values))), values)


@pytest.mark.parametrize("option", ["", "%d-%b-%y"])
@pytest.mark.parametrize("years", [("1960", "1999-12"), ("1905", "2020-06")])
def test_years_of_two_digits_keep_their_order(read, option, years):
    months = pd.date_range(*years, freq="MS")
    rows = [f"{month:%d-%b-%y},{number}" for number, month in enumerate(months)]
    series = read("\n".join(["t,x", *rows]), dates=option)
    assert list(series.index) == list(months) and list(series) == list(range(len(months)))
    assert "century is assumed" in series.attrs["description"]


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/New_York", "Australia/Sydney"])
@pytest.mark.parametrize("step", ["1h", "20min"])
def test_local_time_across_changes_of_the_clock(read, zone, step):
    instants = pd.date_range("2021-01-15", "2021-12-15", freq=step, tz=zone)
    table = pd.DataFrame({"t": instants.tz_localize(None), "x": np.arange(len(instants))})
    for rows in table, table[::-1]:
        series = read(rows.to_csv(index=False))
        assert list(series) == list(table["x"])
        assert (series.index.diff()[1:] == pd.Timedelta(step)).all()
        assert "clock was put back" in series.attrs["description"]


@pytest.mark.parametrize("zone", ["America/New_York", "Europe/Berlin", "Europe/London"])
@pytest.mark.parametrize("before_zone", [" ", ","], ids=["in the cell", "in a column"])
@pytest.mark.parametrize("start", ["2021-03-01", "2021-10-15"])
def test_the_zones_names_show_a_change_of_the_clock(read, zone, before_zone, start):
    instants = pd.date_range(start, periods=800, freq="h", tz=zone)
    rows = [f"{time:%Y-%m-%d %H:%M}{before_zone}{time:%Z},1" for time in instants]
    times = read("\n".join(rows)).index
    assert list(times) == list(pd.date_range(start, periods=800, freq="h"))


@pytest.mark.parametrize(
    "text",
    [
        "1\n2\n3\n5\n" * 25_000,
        ("1," * 2000 + "1\n") * 40 + "1,2\n" * 20_000,
    ],
    ids=["digits", "wide, then short"],
)
def test_memory_is_in_proportion_to_the_file(read, text):
    tracemalloc.start()
    try:
        read(text, column="column 1", time="rows")
    except ValueError as refusal:
        assert "far shorter" in str(refusal)
    finally:
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
    assert peak < 50 * len(text)  # which is 1 GB at the limit of 20 MB
