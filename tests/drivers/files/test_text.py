from datetime import datetime, timedelta

import numpy as np
import pytest

from bedside.drivers.files._text import decoding
from tests.drivers.reading import ecg, names, read, refusal

ECG = ecg()
START = datetime(2024, 2, 29, 23, 59, 57)


def table(header="time,II,V5", row="{t:.3f},{a:.3f},{b:.3f}", rate_hz=250, skip=()):
    rows = [
        row.format(
            i=i, t=i / rate_hz, ms=1000 * i / rate_hz, at=START + timedelta(seconds=i / rate_hz),
            a=a, b=b, ua=1000 * a, ub=1000 * b, va=a / 1000, vb=b / 1000,
        )
        for i, (a, b) in enumerate(ECG.T)
        if i not in skip
    ]  # fmt: skip
    return "\n".join([header, *rows] if header else rows) + "\n"


def european(text):
    return text.replace(",", ";").replace(".", ",")


def with_line(text, at, line):
    lines = text.split("\n")
    lines[at] = line
    return "\n".join(lines)


@pytest.fixture(params=[1 << 18, 9000], ids=["short", "long"])
def save(request, tmp_path, monkeypatch):
    """Small batches make a short file take the path of a long one."""
    monkeypatch.setattr(decoding, "BATCH_CHARS", request.param)

    def write(text, encoding="utf-8"):
        path = tmp_path / "ecg.csv"
        path.write_bytes(text.encode(encoding))
        return path

    return write


FORMS = {
    "plain": table(),
    "crlf": table().replace("\n", "\r\n"),
    "cr": table().replace("\n", "\r"),
    "no last line end": table().rstrip(),
    "tabs": table().replace(",", "\t"),
    "spaces": table("time (s)  II (mV)  V5 (mV)", "  {t:8.3f} {a:8.3f} {b:8.3f}"),
    "spaces, decimal commas": table("t II V5", "{t:.3f} {a:.3f} {b:.3f}").replace(".", ","),
    "semicolons": european(table()),
    "sep line": "sep=;\n" + european(table()),
    "quoted": table('"time","II","V5"', '"{t:.3f}","{a:.3f}","{b:.3f}"'),
    "quoted decimal commas": table("time,II,V5", '"{t:.3f}","{a:.3f}","{b:.3f}"').replace(".", ","),
    "trailing delimiters": table().replace("\n", ",\n"),
    "titles": "Ward 3 export,,\nPatient,12,1950\n2024\n\n" + table(),
    "comments": "# made by a logger\n# " + table() + "# stopped\n",
    "footer": table() + "\nEnd of recording\n",
    "volts": table("Time [s],II [V],V5 [V]", "{t:.3f},{va:.6f},{vb:.6f}"),
    "mixed units": table("time_ms,II_uV,V5/mV", "{ms:.0f},{ua:.0f},{b:.3f}"),
    "thousands": table("t,II (uV),V5 (uV)", '{t:.3f},"{ua:,.0f}","{ub:,.0f}"'),
    "units in the cells": table("t,II,V5", "{ms:.0f} ms,{ua:.0f} µV,{b:.3f}mV"),
    "full-width brackets": table("t,II（µV）,V5", "{t:.3f},{ua:.0f},{b:.3f}"),
    "bare ms": table("t,II,V5", "{ms:.0f},{a:.3f},{b:.3f}"),
    "rdsamp": table("'Elapsed time','II','V5'\n'seconds','uV','mV'", "{t:.3f},{ua:.0f},{b:.3f}"),
    "rdsamp clock": table("'Time','II','V5'\n'hh:mm:ss.mmm','mV','mV'", "'0:{t:06.3f}',{a:.3f},{b:.3f}"),
    "rdsamp interval": table("'sample interval','II','V5'\n'0.004 sec','mV','mV'", "{i},{a:.3f},{b:.3f}"),
    "iso": table("timestamp,II,V5", "{at:%Y-%m-%dT%H:%M:%S.%f}Z,{a:.3f},{b:.3f}"),
    "clock past midnight": table("Date,Time,II,V5", "{at:%d/%m/%Y,%H:%M:%S.%f},{a:.3f},{b:.3f}"),
    "whole seconds": table("time,II,V5", "{at:%H:%M:%S},{a:.3f},{b:.3f}"),
    "index and time": table(",time,II,V5", "{i},{t:.3f},{a:.3f},{b:.3f}"),
    "r row names": table('"time","II","V5"', "{i},{t:.3f},{a:.3f},{b:.3f}").replace("\n0,", '\n"1",', 1),
    "time last": table("II,V5,time", "{a:.3f},{b:.3f},{t:.3f}"),
    "other signals": table("t,ABP,II,note,CVP,V5,ECG rate", "{t:.3f},80,{a:.3f},ok,0.5,{b:.3f},72"),
    "rate in the title": table("Sample Rate,250 hertz\nUnit,µV\n\nII,V5", "{ua:.0f},{ub:.0f}"),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_result(form, save):
    info, samples = read(save(FORMS[form]))
    assert (info.rate_hz, names(info)) == (250, ["II", "V5"])
    assert info.duration_s == pytest.approx(8)
    np.testing.assert_allclose(samples, ECG, atol=1e-9)


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850", "mac-roman"]
)
def test_encodings(encoding, save):
    text = table("time,II (µV),V5 (µV)", "{t:.3f},{ua:.0f},{ub:.0f}")
    np.testing.assert_allclose(read(save(text, encoding))[1], ECG, atol=1e-9)


@pytest.mark.parametrize(
    ("text", "leads"),
    [
        (table("", "{a:.3f}"), 1),
        (table("", "{a:.3f}").replace(".", ","), 1),
        (table("", "{a:.3f}").replace("\n", "\n\n"), 1),
        (table("ECG", "{a:.3f}").replace(".", ","), 1),
        (table("Patient ID: 12", "{a:.3f}"), 1),
        (table("ecg_v", "{va:.6f}"), 1),
        (table("", "{a:.3f},{b:.3f}"), 2),
        (table("", "{i},{a:.3f}"), 1),
        (table("sample,ch1,ch2", "{i},{a:.3f},{b:.3f}"), 2),
    ],
    ids=range(9),
)
def test_without_times_the_rate_is_asked_for(text, leads, save):
    assert "--rate" in refusal(save(text))
    np.testing.assert_allclose(read(save(text), rate_hz=250)[1], ECG[:leads], atol=1e-9)


@pytest.mark.parametrize(
    ("rate_hz", "digits"), [(360, 3), (720, 3), (128, 3), (100, 2), (512, 2), (2000, 3), (249.89, 6)]
)
def test_rounded_times_give_the_true_rate_and_no_gaps(rate_hz, digits, save):
    info, samples = read(save(table("", f"{{t:.{digits}f}},{{a:.3f}}", rate_hz)))
    assert info.rate_hz == rate_hz
    np.testing.assert_allclose(samples, ECG[:1])


def test_times_that_lose_a_decimal_as_they_grow(save):
    lead = np.tile(ECG[0], 5)
    info, samples = read(save("".join(f"{980 + i / 360:g},{a}\n" for i, a in enumerate(lead))))
    assert info.rate_hz == 360
    np.testing.assert_allclose(samples[0], lead)


def test_a_quoted_empty_cell_in_a_lone_column_is_a_gap(save):
    samples = read(save(with_line(table("II", "{a:.3f}"), 11, '""')), rate_hz=250)[1]
    assert np.flatnonzero(np.isnan(samples[0])).tolist() == [10]


def test_jittery_times_are_not_gaps(save):
    late_s = np.random.default_rng(0).exponential(0.002, ECG.shape[1])
    times = np.maximum.accumulate(1.7e9 + np.arange(ECG.shape[1]) / 250 + late_s)
    info, samples = read(save("".join(f"{t:.6f},{a}\n" for t, a in zip(times, ECG[0], strict=True))))
    assert info.rate_hz == 250
    np.testing.assert_allclose(samples, ECG[:1])


@pytest.mark.parametrize("rate_hz", [250, 360])
def test_a_jump_in_time_is_a_gap(rate_hz, save):
    lost = [300, *range(900, 1200)]
    info, samples = read(save(table(rate_hz=rate_hz, skip=set(lost))))
    expected = ECG.copy()
    expected[:, lost] = np.nan
    assert (info.rate_hz, info.duration_s) == (rate_hz, pytest.approx(2000 / rate_hz))
    np.testing.assert_allclose(samples, expected)


def test_empty_cells_are_gaps(save):
    text = with_line(with_line(table(), 11, "0.040,,#DIV/0!"), 1501, "6.000,inf,NaN")
    assert np.argwhere(np.isnan(read(save(text))[1]).T).tolist() == [[10, 0], [10, 1], [1500, 0], [1500, 1]]


def test_a_run_of_empty_rows_is_a_gap_where_there_are_no_times(save):
    lines = table("II,V5", "{a:.3f},{b:.3f}").split("\n")
    lines[501:601] = [","] * 100
    samples = read(save("\n".join(lines)), rate_hz=250)[1]
    assert np.flatnonzero(np.isnan(samples[0])).tolist() == list(range(500, 600))


def test_leads_by_name_and_by_index_without_the_time_column(save):
    info, samples = read(save(FORMS["other signals"]), leads=["v5", "1"])
    assert names(info) == ["V5", "II"]
    np.testing.assert_allclose(samples, ECG[::-1])


@pytest.mark.parametrize(
    ("row", "units"), [("{ua:.0f}", "µV"), ("{ua:.1f}", "uv"), ("{va:.6f}", "V"), ("{ua:.0f}", "1000/mV")]
)
def test_values_that_cannot_be_mv_need_units(row, units, save):
    path = save(table("t,ecg", "{t:.3f}," + row))
    assert "--units" in refusal(path)
    np.testing.assert_allclose(read(path, units=units)[1], ECG[:1], atol=1e-9)


@pytest.mark.parametrize("level", ["0", "512", "-3.3"])
def test_a_flat_line_needs_no_unit(level, save):
    assert (read(save(f"{level}\n" * 2000), rate_hz=250)[1] == float(level)).all()


REFUSALS = {
    "the file is empty": "",
    "no columns of numbers": "time,II\n",
    "so no ECG": "Dear all,\nthe ward is closed.\n",
    "found no ECG among its signals (0 ABP, 1 Resp)": table("time,ABP,Resp"),
    "line 1201 has 'oops'": with_line(table(), 1200, "4.796,oops,0.1"),
    "line 2 has 'oops'": with_line(table(), 1, "0.000,oops,0.1"),
    "line 2 has 'about 0'": with_line(table(), 1, "about 0,0.1,0.1"),
    "line 3 has 'oops'": with_line(table(), 2, "0.004,oops,0.1"),
    "line 901 has 5 cells": with_line(table(), 900, "3.596,0,1,0,2"),
    "line 901 has 'restart'": with_line(table(), 900, "restart"),
    "truncated": table() + "8.000,0.1",
    "goes back": table() + table(""),
    "which no ECG does": table("t,II (V),V5 (V)"),
    "outside 90 to 2000 Hz": table(rate_hz=50),
    "names 2 of 3 columns": table("ABP,II"),
    "one number or two": "512,498\n530,377\n498,402\n" * 100,
    "not WFDB, EDF": "\x01\x02\x03\x04" * 100,
    "not a zip archive": "PK\x03\x04....",
}


@pytest.mark.parametrize("words", REFUSALS)
def test_refusals_name_the_file_and_the_cause(words, save):
    message = refusal(save(REFUSALS[words]))
    assert words in message
    assert "ecg.csv" in message
