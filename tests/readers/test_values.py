"""Tables of measured data, as loggers, pandas, R and spreadsheets save them."""

from datetime import datetime, time, timedelta

import openpyxl
import pytest

from curvefem import CurvefemWarning, InputError
from curvefem.readers.samples import read_samples

pytestmark = pytest.mark.filterwarnings("error")

SERIES = [[0, 20.5], [10, 25.5], [20, 30.5]]  # the values rise too, and so could pass for times


def table(header, row):
    lines = [row.format(k=k, n=k + 1, t=t, f=f) for k, (t, f) in enumerate(SERIES)]
    return "\n".join([header, *lines])


@pytest.mark.parametrize(
    "text",
    [
        table("", "{t},{f}"),
        table("Minutes,t (°C)", "{t},{f}"),
        table("Minutes,t", "{t},{f}"),
        table("Stunde,t (°C)", "{t},{f}"),
        table("Days,Time to divide", "{t},{f}"),
        table("x,h", "{t},{f}"),
        table("Time,Temperature\ns,°C", "{t},{f}"),
        table("Temperature,Time_[s]", "{f},{t}"),
        table("Temperature;t / min", "{f};{t}").replace(".", ","),
        table(",t,f", "{k},{t},{f}"),
        table("Unnamed: 0,f,time", "{k},{f},{t}"),
        table('"","time","f"', '"{n}",{t},{f}'),
        table("Clock,Elapsed time (s),f", "14:00:{t:02},{t},{f}"),
        table("sample,t,f,note", "A,{t},{f},checked {n} times"),
    ],
)
def test_a_series(save, text):
    assert read_samples(save("a.csv", text)).tolist() == SERIES


@pytest.mark.parametrize("values", [["f"], ["f", "g"], ["f", "g", "h"]], ids=len)
@pytest.mark.parametrize("has_header", [True, False])
@pytest.mark.parametrize(
    "clock",
    [
        "00:{t:02}:00",
        "9:{t:02} AM",
        "2024-01-0{n}",
        "2024-01-01T10:{t:02}:00Z",
        "0{n}.02.2024",
        "{n}/2/24 10:00",
    ],
)
def test_clock_times_and_dates_are_named(save, clock, has_header, values):
    text = table(",".join(["When", *values]) * has_header, clock + ",{f}" * len(values))
    with pytest.raises(InputError, match="clock times or dates"):
        read_samples(save("a.csv", text))


@pytest.mark.parametrize("start", [time(0, 0), datetime(2024, 1, 1), timedelta(days=1)], ids=type)
def test_a_workbooks_times_are_named(tmp_path, start):
    book = openpyxl.Workbook()
    for t, f in SERIES:
        is_span = isinstance(start, timedelta)
        book.active.append([start + timedelta(minutes=t) if is_span else start.replace(minute=t), f, 2 * f])
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="clock times or dates"):
        read_samples(tmp_path / "a.xlsx")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (table(",Time,f", "{k},00:{t:02}:00,{f}"), "clock times"),
        (table("t,p,Time", "{f},1,00:{t:02}:00"), "clock times"),
        (table("Time,f,g", "{t} s,{f},1"), "'0 s' in column 1"),
        (table("Run,f,g", "R{n},{f},1"), "'R1' in column 1"),
        (table("Day,f", "2024013{k},{f}"), "dates, such as 20240130"),
        (table("f,t", "{f},{t}"), "ambiguous"),
        (table("f,Minutes", "{f},{t}"), "ambiguous"),
        (table("Dose,Time to divide", "{t},{f}"), "ambiguous"),
        (table("f,Time\n°C,s", "{f},{t}"), "ambiguous"),
        (table("# value time", "{f} {t}"), "ambiguous"),
        (table(",min,max", "{t},{f},40"), "3 columns"),
        (table("0,1", "{n}.0,{f}"), "line 1 seems to number the columns"),
        (table("0,1,2", "{f},{f},{f}"), "line 1 numbers the columns"),
        (table("1;2;3", "{f};{f};{f}"), "line 1 numbers the columns"),
        (table("", "{k},{f},{f},{f}"), "first column numbers the rows"),
        (table(",0,1,2", "{k},{f},{f},{f}"), "first column numbers the rows"),
        (table(",0,1,2", "{t},{f},{f},{f}"), "header numbers the columns"),
        (table("", "NaN,{f},{f},{f}"), "'NaN' in column 1"),
        (table("", "{f},{f},{f},NaN"), "'NaN' in column 4"),
        (table("", "{f},,{f},{f}"), "column 2 of the image is empty"),
    ],
)
def test_what_could_be_misread_is_named(save, text, cause):
    with pytest.raises(InputError, match=cause):
        read_samples(save("a.csv", text))


def test_frames_below_each_other_draw_a_warning(save):
    with pytest.warns(CurvefemWarning, match="one image, despite the gap above line 4"):
        assert read_samples(save("a.txt", "5 6 7\n7 8 9\n\n5 6 7\n7 8 9\n")).shape == (4, 3)
