import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from emgcore.errors import InputError
from emgcore.formats import ReadOptions, UnknownChannel, UnknownRate, UnknownUnit, read_record, role_of

VALUES = np.round(np.random.default_rng(1).normal(0, 6000, 60)) + 0.25
GIVEN = {"rate_hz": 10000, "unit": "uV"}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("text") / "a.txt"

    def read(text, encoding="utf-8", **options):
        path.write_bytes(text.encode(encoding))
        return read_record(path, ReadOptions(**options))

    read.path = path
    return read


def table(top, row, end=""):
    return top + "".join(row.format(n=n, s=n / 1e4, ms=n / 10, v=v, mv=v / 1000) for n, v in enumerate(VALUES)) + end


def commas(text):
    return text.translate(str.maketrans(".,", ",."))


SELF_DESCRIBING = {
    "seconds": table("Time (s),EMG (µV)\n", "{s},{v}\n"),
    "milliseconds": table("time_ms\temg_mV\r\n", "{ms}\t{mv}\r\n"),
    "unit of time deduced": table("Time,EMG [uV]\n", "{ms},{v}\n"),
    "title and empty rows": table("Study 7, 2020\n\nt/s;U/µV\n;\n", "{s};{v}\r\r"),
    "decimal commas": commas(table("Zeit [s];EMG [mV]\n", "{s};{mv}\n")),
    "grouped thousands": commas(table("Time (s);EMG (uV)\n", "{s};{v:,}\n")),
    "all quoted": table('"Time (s)","EMG (µV)"\n', '"{s}","{v}"\n'),
    "quoted decimal commas": table("Time (s),EMG (uV)\n", '"{s}","{v}"\n').replace(".", ","),
    "row of units": table("Time,Needle\ns,mV\n", "{s},{mv}\n"),
    "row of dashes": table("time_ms,emg_uV,force\nms,-,-\n", "{ms},{v},3\n"),
    "spaces": table("Time (s)  EMG (uV)\n", "{s:8.4f} {v:12.2f}\n"),
    "fields that touch": table("Time(s) EMG(uV)\n", "{s:9.5f}{v:9.3f}\n").replace("-1", " -1"),
    "rate and unit above": table("# Sampling rate: 10 kHz\n# Unit: mV\n", "{mv}\n"),
    "index and remarks": table(",time (s),EMG (uV),note\n", "{n},{s},{v},rest\n", "Total,,5,\n"),
    "trailing separator": table("Time (s);EMG (uV);\n", "{s};{v};\n"),
    "typographic signs": table("Time （s）,EMG （uV）\n", "{s},{v}\n").replace("-", "−"),
    "unit in two words": table("fs = 10000\nEmg (U V)\n", "{v}\n", "End of export\n"),
}
BARE = {
    "one column": table("", "{v}\n"),
    "one column, decimal commas": commas(table("", "{v}\n")),
    "one line, commas": table("", "{v},"),
    "one line, semicolons": commas(table("", "{v};")),
    "one line, spaces and decimal commas": commas(table("", "{v} ")),
    "one line, exponents": table("", "{v:.8e} "),
    "one line, touching": table("", "{v:11.4f}"),
    "time without a heading": table("", "{s} {v}\n"),
    "counter without a heading": table("", "{n},{v}\n"),
    "pandas headings": table(",0\n", "{n},{v}\n"),
}


@pytest.mark.parametrize("layout", [*SELF_DESCRIBING, *BARE])
def test_layouts_as_people_save_them(read, layout):
    record = read(SELF_DESCRIBING[layout]) if layout in SELF_DESCRIBING else read(BARE[layout], **GIVEN)
    assert record.signal.samples_uv.tolist() == [VALUES.tolist()]
    assert (record.signal.rate_hz, record.flags, role_of(read.path)) == (10000, (), "recording")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "mac_roman"])
def test_any_encoding_keeps_the_micro_sign(read, encoding):
    assert read(SELF_DESCRIBING["seconds"], encoding).signal.samples_uv.tolist() == [VALUES.tolist()]


@pytest.mark.parametrize("title", ["", "Patient 1\nChannel 8\n"])
def test_text_that_starts_like_a_wfdb_header_is_not_one(read, title):
    text = title + "".join(f"{n / 1e4:.2e} {16 + n % 2 * 8}\n" for n in range(20))
    assert read(text, unit="uV").signal.samples_uv.tolist() == [[16, 24] * 10]


def test_positive_fields_that_touch_are_cut_by_width(read):
    values = [1, 22, 12345, 23456, -3, 4, 5, 6, 7, 8, 9, 10]
    assert read("".join(f"{value:5d}" for value in values), **GIVEN).signal.samples_uv.tolist() == [values]


@pytest.mark.parametrize("heading", ["EMG (?V)", "EMG (\ufffdV)", "EMG (0.1 mV)", "Lead V", "EMG (mV/div)"])
def test_a_doubtful_unit_is_asked_for(read, heading):
    with pytest.raises(UnknownUnit):
        read(table(f"Time (s),{heading}\n", "{s},{v}\n"))


@pytest.mark.parametrize("step", [1, 0.008])
def test_a_time_that_could_be_in_either_unit_is_asked_for(read, step):
    with pytest.raises(UnknownRate):
        read("time,EMG (uV)\n" + "".join(f"{n * step:g},{v}\n" for n, v in enumerate(VALUES)))


@pytest.mark.parametrize("rate_hz", [2048, 8000, 23437.5, 32768, 48000])
@pytest.mark.parametrize("spelling", [".4f", ".6f", ".6g"])
def test_rounded_times_give_the_true_rate_and_no_gap(read, rate_hz, spelling):
    record = read("Time (s),EMG (uV)\n" + "".join(f"{n / rate_hz:{spelling}},{n % 7}\n" for n in range(6000)))
    assert (record.signal.rate_hz, record.signal.sample_count, record.flags) == (rate_hz, 6000, ())


def test_a_jump_in_time_is_filled_and_flagged(read):
    lines = table("Time (s),EMG (uV)\n", "{s},{v}\n").splitlines()
    record = read("\n".join(lines[:11] + lines[12:21] + lines[41:]))
    assert [(f.kind, f.start_s, f.end_s) for f in record.flags] == [("gap", 0.001, 0.0011), ("gap", 0.002, 0.004)]
    assert record.signal.samples_uv[0, 40:].tolist() == VALUES[40:].tolist()
    assert record.signal.samples_uv[0, 10] == VALUES[[9, 11]].mean()


@pytest.mark.parametrize("missing", ["NaN", "n/a", "inf", "#DIV/0!", '""'])
@pytest.mark.parametrize("at", [0, 30, 59])
def test_a_missing_sample_keeps_its_place(read, missing, at):
    cells = [missing if n == at else str(value) for n, value in enumerate(VALUES)]
    record = read("\n".join(["EMG (uV)", *cells]), rate_hz=10000)
    assert [(flag.kind, flag.start_s) for flag in record.flags] == [("gap", at / 10000)]
    assert np.delete(record.signal.samples_uv[0], at).tolist() == np.delete(VALUES, at).tolist()


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (table("EMG (uV)\nabout 1.5\n", "{v}\n"), 'line 2: "about 1.5" is not a number'),
        (table("Time (s),EMG (uV)\n#VALUE!,1.5\n", "{s},{v}\n"), "sample 1 has no time"),
        (table("", "{v}\n", "1.2.3\n4\n"), 'line 61: "1.2.3"'),
        (table("", "{s},{v}\n", "0.006\n"), "truncated: its last line, 61"),
        (table("", "{s},{v}\n", "0.006,1,2\n0.007,1\n"), "line 61: it has 3 values"),
        (table("Time (s),EMG\n", "{s},{v}\n", "0.001,1\n"), "the time goes back after 0.0059"),
        (table("Time (s),EMG\n", "{s},{v}\n", "9000,1\n"), "over the limit of what is filled"),
        (table("Rate: 5000 Hz\nTime (s),EMG\n", "{s},{v}\n"), "states 5000 Hz, but its times give 10000"),
        ("12,5\n3,25\n7,1\n", "could be one number with a decimal comma, or two"),
        ("EMG\t\n1,234\t\n-567\t\n-2,345\t\n", "could mark decimals or thousands"),
        ("file,patient,muscle\na.hea,1,TA\n", "holds no row or column of samples"),
        ("EMG\n" + "NaN\n" * 9 + "1e400\n" * 30, "no valid samples"),
    ],
    ids=lambda value: value[-20:],
)
def test_an_unclear_file_names_the_place_and_cause(read, text, said):
    with pytest.raises(InputError, match=rf"^a\.txt.*{said}"):
        read(text, **GIVEN)


def test_several_columns_are_asked_about_and_every_choice_works(read):
    text = table("Time (s),Deltoid (uV),R biceps (mV),Force (N)\n", "{s},{v},{v},1\n")
    with pytest.raises(UnknownChannel, match="--channel, or add channel") as asked:
        read(text)
    assert asked.value.choices == ["Deltoid (uV)", "R biceps (mV)", "Force (N)"]
    for channel in ("R biceps (mV)", "r BICEPS", "2"):
        record = read(text, channel=channel)
        assert record.signal.samples_uv.tolist() == [(VALUES * 1000).tolist()]
        assert (record.stated.muscle, record.stated.side) == ("biceps brachii", "right")
    assert read(text, channel="all").signal.channels == 2
    with pytest.raises(UnknownChannel, match='no single channel called "4"'):
        read(text, channel="4")


def test_a_workbook_with_samples_on_two_sheets_is_asked_about(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Exported in", 2020])
    for title, sign in (("Rest", 1), ("Effort", -1)):
        sheet = book.create_sheet(title)
        for value in ["EMG (uV)", *(sign * VALUES)]:
            sheet.append([value])
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(UnknownChannel) as asked:
        read_record(tmp_path / "a.xlsx", ReadOptions(rate_hz=10000))
    assert asked.value.choices == ["Rest: EMG (uV)", "Effort: EMG (uV)"]
    record = read_record(tmp_path / "a.xlsx", ReadOptions(rate_hz=10000, channel="effort"))
    assert record.signal.samples_uv.tolist() == [(-VALUES).tolist()]


@given(
    st.lists(st.integers(-(10**7), 10**7), min_size=2, max_size=40),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), (" ", "."), (" ", ","), (", ", "."), ("|", ".")]),
    st.sampled_from([".2f", "12.4f", ".9e", "+.3f"]),
)
def test_any_numbers_read_back_in_any_dialect(read, hundredths, dialect, spelling):
    separator, mark = dialect
    rows = [[f"{n / 2000:.4f}", f"{value / 100:{spelling}}"] for n, value in enumerate(hundredths)]
    lines = [separator.join(cell.replace(".", mark) for cell in row) for row in [["t(s)", "EMG(uV)"], *rows]]
    signal = read("\n".join(lines)).signal
    assert signal.rate_hz == 2000
    assert np.array_equal(signal.samples_uv[0], np.float32(np.array(hundredths) / 100))


def natus(*traces, settings="Subsampled(kHz)=19,2"):
    top = "[1 - Patient]\nPatient ID=0042\nGender=Male\n[1.1 - Test]\nMaster Anatomy=R TIB ANTERIOR\n"
    top += f"Low(Hz)=20\nHigh(kHz)=10\nSampling Frequency(kHz)=48\n{settings}\n"
    return top + "".join(f"[1.1.{n} - Trace Data]\n{trace}\n" for n, trace in enumerate(traces, 1))


@pytest.mark.parametrize(
    "data",
    [
        "0.5,-0.02,1.25,12.0",
        "0,5,-0,02,1,25,12,0",
        "0,5,-0,02,/\n1,25,12,0",
        "0.5,-0.02/\n1.25,12",
        "0.5,-0.0/\n2,1.25,12",
        "0,5;-0,02;1,25;12",
        "0,5 -0,02 1,25 12",
        "0,5, -0,02, 1,25, 12",
    ],
)
def test_natus_numbers_are_split_so_as_to_match_their_count(read, data):
    signal = read(natus(f"LongTrace Data(mV)<4>={data}"), "utf-16").signal
    assert (signal.samples_uv.tolist(), signal.rate_hz) == ([[500, -20, 1250, 12000]], 19200)


def test_natus_sweeps_are_joined_and_its_facts_typed(read):
    record = read(natus("Sweep  Data(mV)<2>=0.1,0.2", "Sweep  Data(mV)<2>=0.3,0.4"))
    stated, acquisition = record.stated, record.acquisition
    assert record.signal.samples_uv.tolist() == [[100, 200, 300, 400]]
    assert (stated.patient, stated.muscle, stated.side, stated.sex) == ("0042", "tibialis anterior", "right", "male")
    assert (acquisition.high_pass_hz, acquisition.low_pass_hz) == (20, 10000)


def test_a_natus_long_trace_wins_over_its_sweeps(read):
    record = read(natus("Sweep  Data(mV)<1>=0.2", "LongTrace Data(uV)<2>=1.0,200.0"))
    assert record.signal.samples_uv.tolist() == [[1, 200]]


def test_natus_channels_are_not_joined(read):
    with pytest.raises(UnknownChannel):
        read(natus(*(f"Channel Number={n}\nSweep  Data(mV)<2>=0.1,0.2" for n in (1, 2))))


def test_the_natus_converter_rate_is_not_taken_for_the_exports(read):
    with pytest.raises(UnknownRate):
        read(natus("Sweep  Data(mV)<2>=0.1,0.2", settings=""))


def test_half_a_natus_trace_with_decimal_commas_is_not_taken_for_whole_numbers(read):
    with pytest.raises(InputError, match="truncated: a trace promises 4 samples and holds 2"):
        read(natus("Sweep  Data(mV)<4>=0,5,-0,02"))


@given(
    st.sampled_from(["", "Time (s),EMG\n", "a 1 1000\na.txt 16", natus("Sweep  Data(mV)<3>=")[:-1]]),
    st.text('0123456789.,;-+e \t\n"/#aµ', max_size=120),
)
def test_any_text_gives_a_signal_or_a_message_that_names_the_file(read, start, rest):
    try:
        outcome = read(start + rest, **GIVEN).signal.sample_count > 0
    except InputError as error:
        outcome = str(error).startswith("a.txt")
    assert outcome
