"""A known series, written in a random combination of forms, comes back whole or is refused."""

import csv
import io

import numpy as np
import pandas as pd
from hypothesis import event, given, settings
from hypothesis import strategies as st

from stnoise.companion import read_series

# Each form of the time: the headings of its columns, their formats, and the steps that it can show.
MONTHLY, DAILY, HOURLY = ["MS"], ["MS", "D"], ["MS", "D", "5h"]
TIME_FORMS = [
    (["date"], ["%Y-%m-%d"], DAILY),
    ([""], ["%Y-%m-%d %H:%M:%S"], HOURLY),
    (["time"], ["%Y-%m-%dT%H:%MZ"], HOURLY),
    (["date"], ["%d.%m.%Y"], DAILY),
    (["date"], ["%m/%d/%Y %I:%M %p"], HOURLY),
    (["date"], ["%m/%d/%y"], DAILY),
    (["date"], ["%d-%b-%y"], DAILY),
    (["date"], ["%B %d, %Y"], DAILY),
    (["month"], ["%b-%y"], MONTHLY),
    (["month"], ["%Y%m"], MONTHLY),
    (["stamp"], ["%Y%m%d%H"], HOURLY),
    (["date", "time"], ["%d/%m/%Y", "%H:%M"], HOURLY),
    (["YR", "MON"], ["%Y", "%m"], MONTHLY),
    (["year", "month", "day", "hour"], ["%Y", "%m", "%d", "%H"], HOURLY),
]
GAP_WORDS = ["", "NA", "NaN", "***", "#DIV/0!", "-99999", "-9.99", "999.0", "1e20", "M"]


@st.composite
def tables(draw):
    """The file's text, the series in it, and the options that say everything."""
    headings, formats, steps = draw(st.sampled_from(TIME_FORMS))
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    start = pd.Timestamp(draw(st.sampled_from(["1961-03", "1999-12", "2012-01"])))
    times = pd.date_range(
        start, periods=draw(st.integers(14, 60)), freq=draw(st.sampled_from(steps))
    )
    values = rng.normal(0, 1, len(times)).round(draw(st.integers(1, 4)))
    values[draw(st.sampled_from([[], [0], [0, 1, 7], [3, -1]]))] = np.nan

    separator = draw(st.sampled_from(",;\t| "))
    mark = "." if separator in ", " else draw(st.sampled_from(".,"))
    gap = draw(st.sampled_from(GAP_WORDS[separator == " " :]))
    columns = {
        heading: [f"{time:{form}}" for time in times]
        for heading, form in zip(headings, formats, strict=True)
    }
    columns["level"] = [gap if np.isnan(x) else str(x).replace(".", mark) for x in values]
    extras = {
        "n": [str(number + 1) for number in range(len(times))],
        "note": ["new", "odd", *["ok"] * (len(times) - 2)],
        "total": [str(10 * number) for number in range(len(times))],
    }
    for name in draw(st.sets(st.sampled_from(sorted(extras)))):
        in_front = draw(st.booleans())
        columns = {name: extras[name], **columns} if in_front else {**columns, name: extras[name]}

    rows = list(zip(*columns.values(), strict=True))[:: draw(st.sampled_from([1, -1]))]
    units = [["m/s" if name == "level" else "[-]" for name in columns]] * draw(st.booleans())
    body = io.StringIO()
    quoting = draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    writer = csv.writer(body, delimiter=separator, lineterminator="\n", quoting=quoting)
    heading_row = [name or ("date" if separator == " " else "") for name in columns]
    writer.writerows([heading_row, *units, *rows])
    top = draw(st.sampled_from(["", "Station 12\n\n", "# written in 2020, by hand\n", "#", "# "]))
    end = draw(st.sampled_from(["", "\n\n", "Source: our own\n", "# 60 rows\n"]))

    places = [f"column {list(columns).index(name) + 1}" for name in headings]
    options = {
        "column": f"level, decimal {'point' if mark == '.' else 'comma'}",
        "time": "+".join(places),
        "missing": gap,
        "dates": " ".join(formats),
    }
    return top + body.getvalue() + end, pd.Series(values, times), options


@settings(derandomize=True, deadline=None, database=None, max_examples=300)
@given(table=tables(), given_options=st.sets(st.sampled_from(["column", "time", "missing"])))
def test_the_same_series_or_a_refusal(tmp_path_factory, table, given_options):
    text, truth, options = table
    path = tmp_path_factory.getbasetemp() / "random table.csv"
    path.write_text(text)

    def check(series):
        assert series.name == "level"
        assert list(series.index) == list(truth.index)
        assert np.array_equal(series, truth, equal_nan=True)

    check(read_series(path, **options))  # The user can always say it.
    try:
        series = read_series(path, **{name: options[name] for name in given_options})
    except ValueError as refusal:
        event("refused")
        assert "Headings: " in str(refusal)
    else:
        check(series)
