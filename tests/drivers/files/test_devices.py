"""Text as devices and their programs write it."""

import json

import numpy as np
import pytest

from bedside.drivers.files import open_file
from bedside.drivers.files._text import decoding
from tests.drivers.reading import ecg, names, read, refusal, samples_of

ECG = ecg()
II = ECG[0]
T = np.arange(len(II)) / 250
UV = np.round(1000 * II).astype(int)
BREATHING = np.sin(2 * np.pi * 0.25 * T).round(4)
PULSE = (np.sin(2 * np.pi * 1.2 * T) + 0.4 * np.sin(2 * np.pi * 2.4 * T)).round(4)
NOISE = np.random.default_rng(0).normal(0, 0.3, len(II)).round(3)
COUNT = np.arange(len(II))


def rows(*columns, between=",", end=""):
    return "".join(between.join(map(str, row)) + end + "\n" for row in zip(*columns, strict=True))


def same(value):
    return [value] * len(II)


@pytest.fixture(params=[1 << 18, 9000], ids=["short", "long"])
def save(request, tmp_path, monkeypatch):
    monkeypatch.setattr(decoding, "BATCH_CHARS", request.param)

    def write(text):
        (tmp_path / "ecg.txt").write_text(text, "utf-8")
        return tmp_path / "ecg.txt"

    return write


def apple(rate, lead, unit, decimal=","):
    head = 'N,Ana Lima\nB,"1.2.1970"\nD,2024-03-05 10:15:00 +0100\nK,x\nS,\nV,1.90\nG,"Watch6,2"\n'
    return f"{head}{rate}\n\n\n{lead}\n{unit}\n\n" + rows(f"{uv:.3f}".replace(".", decimal) for uv in UV)


def opensignals(*devices):
    header = {f"00:0{i}": {"sampling rate": 250, "position": i} | each for i, each in enumerate(devices)}
    return f"# OpenSignals Text File Format. Version 1\n# {json.dumps(header)}\n# EndOfHeader\n"


def bitalino(*sensors):
    analog = [f"A{i + 1}" for i in range(len(sensors))]
    bits = [4, 1, 1, 1, 1] + [10] * len(sensors)
    return {"column": ["nSeq", "I1", "I2", "O1", "O2", *analog], "sensor": sensors, "resolution": bits}


def labview(x_columns, names, units, body):
    segment = (
        f"Channels\t2\nY_Unit_Label\t{units}\nDelta_X\t0.004000\t\n***End_of_Header***\n{names}\tComment\n"
    )
    lines = body.splitlines(keepends=True)
    head = f"LabVIEW Measurement\t\nX_Columns\t{x_columns}\nTime\t10:15:00.1\n***End_of_Header***\n\t\n"
    return head + segment + "".join(lines[:1000]) + "\t\n" + segment + "".join(lines[1000:])


PINS = (COUNT % 16, same(1), COUNT // 500 % 2, same(0), same(0))
TEN_BITS = np.round(512 + II * 1024 / 3).astype(int)
PLUX = {"column": ["nSeq", "DI", "CH1"], "sensor": ["ECG"], "resolution": [16]}
BIOPAC = "a.acq\n4 msec/sample\n2 channels\nRSP100C\nVolts\nECG100C\nmV\n"
STAMPS = [f"10:15:{t:06.3f}" for t in (COUNT // 12 + 1) * 0.048]
VOLTS = [f"{mv / 1000:.6f}" for mv in II]

LAYOUTS = {
    "apple, German": (apple("Messrate,250,000\xa0Hertz", "Ableitung,Ableitung I", "Einheit,µV"), "I"),
    "apple, Russian": (apple("Частота,250 Гц", "Отведение,Отведение I", "Единица,мкВ"), "I"),
    "apple, Korean": (apple("샘플률,250헤르츠", "유도,유도 I", "단위,µV", "."), "I"),
    "preamble in French": (
        "Fréquence d'échantillonnage;250 Hz\nFiltre;150 Hz\nDérivation;Dérivation II\nUnité;µV\n" + rows(UV),
        "II",
    ),
    "preamble in prose": (
        "# Low-pass 100 Hz\n# Sampled at 0.25 kHz\n# Values in microvolts\nECG\n" + rows(UV),
        "ECG",
    ),
    "preamble with an interval": ("Sampling interval (ms): 4\nHeart rate: 72\nECG\n" + rows(II), "ECG"),
    "preamble in samples a second": ("Logger 2, 250 samples/s\nECG\n" + rows(II), "ECG"),
    "healthypi": (
        "Sampling rate for all signals: 250 Hz\nFormat: ECG, PPG, Temperature\n"
        + rows(II, PULSE, same(36.6)),
        "ECG",
    ),
    "temps": ("Temps;Temp;ECG\n" + rows(T, same(36.6), II, between=";").replace(".", ","), "ECG"),
    "tempo": ("tempo_ms,valore\n" + rows(4 * COUNT, II), "valore"),
    "time named after the ecg": ("ECG time,ECG\n" + rows(T, II), "ECG"),
    "bitalino": (
        opensignals(bitalino("EDABITREV", "ECGBIT"))
        + rows(*PINS, COUNT % 7, TEN_BITS, between="\t", end="\t"),
        "ECG A2",
    ),
    "two plux devices": (
        opensignals(bitalino("RAW"), PLUX)
        + rows(*PINS, same(3), COUNT, same(0), np.round(32768 + II * 65536 / 3).astype(int), between="\t"),
        "ECG CH1",
    ),
    "plux, converted": (
        opensignals(PLUX | {"convertedValues": 1}) + rows(COUNT, same(0), II, between="\t"),
        "ECG CH1",
    ),
    "openbci": (
        "%OpenBCI Raw EXG Data\n%Sample Rate = 250 Hz\n"
        "Sample Index, EXG Channel 0, EXG Channel 1, EXG Channel 2, Analog Channel 0, Timestamp (Formatted)\n"
        + rows(COUNT % 256, same(-187500.02), 100 * NOISE, UV, same(0), STAMPS, between=", "),
        "EXG Channel 2",
    ),
    "brainflow": (
        rows(COUNT % 256, same(0), II, same(192), 1.7e9 + (COUNT // 120) * 0.48, between="\t"),
        "signal 1",
    ),
    "biopac": (
        BIOPAC + "CH1\tCH2\t\n2000\t2000\t\n" + rows(BREATHING, II, between="\t", end="\t"),
        "ECG100C",
    ),
    "biopac with minutes": (
        BIOPAC
        + "min,CH1,CH40,\n,2000 samples,2000 samples,\n"
        + rows([f"{t / 60:g}" for t in T], BREATHING, II, end=","),
        "ECG100C",
    ),
    "labview without times": (
        labview("No", "X_Value\tA\tB", "Volts\tVolts", rows(same(""), BREATHING, VOLTS, between="\t")),
        "B",
    ),
    "labview with a time for each": (
        labview(
            "Multi", "X_Value\tA\tX_Value\tB", "g\t\tVolts", rows(T, PULSE, T, VOLTS, between="\t")
        ).replace(".", ","),
        "B",
    ),
    "labchart": (
        "Interval=\t0.004 s\nChannelTitle=\tPulse\tChannel 2\nRange=\t10.000 V\t2.000 mV\n"
        + rows(T, PULSE, II, between="\t").replace("\n4.004", "\t#* stands up\n4.004"),
        "Channel 2",
    ),
    "shimmer": (
        '"sep=\t"\nS_B64E_Timestamp_Unix_CAL\tS_B64E_ECG_EMG_Status1_CAL\tS_B64E_ECG_LL-RA_24BIT_CAL\t\n'
        "ms\tno_units\tmV\t\n" + rows(1.7e12 + 4 * COUNT, same(128), II, between="\t", end="\t"),
        "S_B64E_ECG_LL-RA_24BIT_CAL",
    ),
    "polar": (
        "Phone timestamp;sensor timestamp [ns];timestamp [ms];ecg [uV]\n"
        + rows(
            [f"2024-03-05T{at}" for at in STAMPS],
            599616050941733632 + 4_000_000 * COUNT,
            4.0 * COUNT,
            UV,
            between=";",
        ),
        "ecg",
    ),
    "serial monitor": (rows(STAMPS, II, between=" -> "), "signal 0"),
    "serial monitor with labels": (rows(STAMPS, [f"ECG: {mv} BPM: 72" for mv in II], between=" -> "), "ECG"),
    "plotter": ("Ready\n" + "".join(f"ms={4 * i},ecg={mv}\nPPG:{i}\n" for i, mv in enumerate(II)), "ecg"),
    "flags named after the ecg": (
        "t,ECG_Raw,ECG_P_Onsets\n" + rows(T, II, (COUNT % 200 == 0) * 1),
        "ECG_Raw",
    ),
    "pins named like leads": ("t,D2,D3,A0\n" + rows(T, same(0), COUNT // 300 % 2, II), "A0"),
    "no names at all": (rows(T, COUNT % 10, PULSE, NOISE, II, BREATHING, same(0)), "signal 3"),
    "withings": (
        'date,type,frequency,duration,wearposition,signal,doctor\n"2024-03-05 10:15:00",ecg,250,8,1,"'
        + ",".join(map(str, UV))
        + '",\n',
        "ECG",
    ),
    "fitbit": (
        "reading_time,sampling_frequency_hz,scaling_factor,waveform_samples\n"
        "Tue Mar 05 10:15:00 UTC 2024,250,10000,[" + "  ".join(map(str, 10 * UV)) + "]\n",
        "ECG",
    ),
    "on its side": ("t," + ",".join(map(str, T)) + "\nII," + ",".join(map(str, II)) + "\n", "II"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_its_ecg_with_no_flag(layout, save):
    text, name = LAYOUTS[layout]
    info, samples = read(save(text))
    assert (info.rate_hz, names(info)[0], info.leads) == (250, name, (0,))
    assert info.duration_s == pytest.approx(8, abs=0.05)
    np.testing.assert_allclose(samples[0], II, atol=0.0015)


def test_the_choice_is_told_and_can_be_overruled(save, caplog):
    path = save(LAYOUTS["no names at all"][0])
    read(path)
    assert "took signal 3 (--lead 3) for the ECG" in caplog.text
    np.testing.assert_allclose(read(path, leads=["1"])[1][0], PULSE)


def test_bitalino_counts_take_the_units_flag_and_either_name(save):
    path = save(LAYOUTS["bitalino"][0])
    for lead in ("A2", "ecg"):
        np.testing.assert_allclose(read(path, leads=[lead], units="682.67/mV")[1][0], II / 2, atol=0.001)


@pytest.mark.parametrize(
    "columns", [(PULSE, BREATHING), (same(0), same(512)), (NOISE, COUNT % 100)], ids=range(3)
)
def test_without_heartbeats_it_asks(columns, save):
    assert "name it with --lead" in refusal(save(rows(T, *columns)))


def test_a_standstill_or_fibrillation_is_still_read(save):
    assert not read(save("t,II,ch2\n" + rows(T, same(0.0), PULSE)))[1].any()
    waves = (np.sin(2 * np.pi * 5 * T + 3 * np.sin(2 * T)) * (0.6 + 0.3 * BREATHING)).round(3)
    np.testing.assert_allclose(read(save(rows(T, waves, -waves)))[1], [waves, -waves])


@pytest.mark.parametrize("form", ["{}", "ECG:{}", "{ms},{}", "{at} -> {}"])
@pytest.mark.parametrize("off", [range(300), range(700, 1500)], ids=["first", "later"])
def test_a_lead_that_is_off_keeps_its_time(form, off, save):
    lines = (form.format("!" if i in off else mv, ms=4 * i, at=STAMPS[i]) for i, mv in enumerate(II))
    source = open_file(save(rows(line.replace("ECG:!", "!") for line in lines)), rate_hz=250)
    assert [i for block in source.blocks(50) if block.lead_off for i in range(block.start, block.stop)] == [
        *off
    ]
    np.testing.assert_allclose(samples_of(source)[0], np.where(np.isin(COUNT, off), np.nan, II))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("II\noops\n" + rows(II), "line 2 ('oops')"),
        ("about 0.1\n" + rows(II), "line 1 ('about 0.1')"),
        (rows(II) + "0.1 or so\n", "from line 2001"),
        ("Sample rate: 500 Hz\nt,II\n" + rows(T, II), "says 500 Hz and its times 250 Hz"),
    ],
    ids=range(4),
)
def test_nothing_is_passed_over_without_a_word(text, words, save, caplog):
    np.testing.assert_allclose(read(save(text), rate_hz=250)[1][0], II)
    assert words in caplog.text


def test_biopac_lengths_are_no_sample_even_without_the_preamble(save):
    samples = read(save("CH1\tCH2\n2000\t2000\n" + rows(BREATHING, II, between="\t")), rate_hz=250)[1]
    np.testing.assert_allclose(samples, [II])


@pytest.mark.parametrize("word", ["Total", "Gesamt", "合計"])
def test_a_row_of_totals_is_no_sample_even_where_its_word_is_in_a_column_that_is_not_read(word, save, caplog):
    text = LAYOUTS["biopac with minutes"][0] + f"{word},913.5,7620.25,\n"
    np.testing.assert_allclose(read(save(text))[1][0], II)
    assert "no samples" in caplog.text
    text = "I,II\n" + rows(-II, II) + f"{word},7620.25\n"
    np.testing.assert_allclose(read(save(text), rate_hz=250, leads=["II"])[1], [II])


def test_lengths_are_no_sample_if_one_of_them_is_spoilt(save):
    np.testing.assert_allclose(read(save(LAYOUTS["biopac"][0].replace("\n2000\t", "\ninf\t")))[1][0], II)


@pytest.mark.parametrize("layout", ["apple, German", "apple, Korean"])
def test_apple_with_a_column_of_remarks(layout, save):
    text = "".join(f"{line}{',seen' * bool(line)}\n" for line in LAYOUTS[layout][0].splitlines())
    info, samples = read(save(text))
    assert info.rate_hz == 250
    np.testing.assert_allclose(samples, [II], atol=1e-6)


def test_a_decimal_comma_between_commas_does_not_make_two_leads(save):
    text = rows((f"{uv + 0.023:.3f}".replace(".", ",") for uv in -UV), same("seen"))
    assert "decimal marks" in refusal(save(text.replace(",977", ",077")), rate_hz=250)


def test_a_declared_tab_may_be_spelt_out(save):
    text = '"sep=\\t"\nTimestamp\tECG_LL-RA\nms\tmV\n' + rows(COUNT * 4, II, between="\t")
    np.testing.assert_allclose(read(save(text))[1], [II])


def test_a_filter_is_not_the_rate(save):
    assert "--rate" in refusal(save("Tiefpass: 150 Hz\nNotch frequency: 100 Hz\nECG\n" + rows(II)))


def test_apple_gives_the_patient(save):
    contents = open_file(save(LAYOUTS["apple, German"][0])).recording.contents
    assert (contents.patient.name, contents.patient.born) == ("Ana Lima", "1.2.1970")
    assert contents.taken == "2024-03-05 10:15:00"


def test_one_of_several_recordings_is_chosen(save, caplog):
    second = '"2024-03-06 09:00:00",ecg,250,8,1,"' + ",".join(map(str, -UV)) + '",\n'
    path = save(LAYOUTS["withings"][0] + second)
    np.testing.assert_allclose(read(path)[1], [II])
    assert "2 recordings" in caplog.text
    np.testing.assert_allclose(read(path, leads=["1"])[1], [-II])
    assert "different times" in refusal(path, leads=["0", "1"])
    assert "truncated" in refusal(save(LAYOUTS["withings"][0][:-500]))


def test_a_fast_table_is_averaged_down(save):
    info, samples = read(save("Time (s),ECG\n" + rows(np.arange(10_000) / 5000, np.repeat(II, 5))))
    assert info.rate_hz == 1000
    np.testing.assert_allclose(samples[0], II, atol=1e-9)


@pytest.mark.parametrize("at", [0, 1, 1500])
def test_a_line_past_the_limit_is_refused_wherever_it_is(at, save):
    lines = ("t,II\n" + rows(T, II)).split("\n")
    lines.insert(at, "#" + "x" * (decoding.MAX_LINE_CHARS - 1))
    np.testing.assert_allclose(read(save("\n".join(lines)))[1], [II])
    lines[at] += "x"
    assert "over 65536 characters" in refusal(save("\n".join(lines)))


def test_a_fault_in_a_column_that_is_not_needed_does_no_harm(save):
    np.testing.assert_allclose(
        read(save("t,II,gain\n" + rows(T, II, ["oops", *COUNT[1:] % 9][::-1])))[1], [II]
    )
