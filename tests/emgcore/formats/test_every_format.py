"""Rules that hold whatever the format."""

import csv
import logging
import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from emgcore.errors import InputError
from emgcore.formats import ReadOptions, UnknownRate, UnknownUnit, read_record, role_of
from emgcore.formats.source import File
from tests.support.formats import WRITERS, options_of

NAME = "Plánted Testname"
MICROVOLTS = np.round(np.random.default_rng(0).normal(0, 5000, 384))

every_format = pytest.mark.parametrize("kind", WRITERS)


def written(kind, folder, rate_hz=10000):
    path, columns = WRITERS[kind](folder, "Bär 1", MICROVOLTS, rate_hz, NAME)
    return path, options_of(columns)


def samples_file(path):
    return next((data for end in (".dat", ".bin") if (data := path.with_suffix(end)).exists()), path)


@every_format
@pytest.mark.parametrize("rate_hz", [10000, 23437.5, 32768])
def test_the_same_signal_gives_the_same_microvolts(tmp_path, kind, rate_hz):
    record = read_record(*written(kind, tmp_path, rate_hz), root=tmp_path)
    assert np.array_equal(record.signal.samples_uv[0], MICROVOLTS)
    assert (record.signal.rate_hz, record.flags) == (rate_hz, ())


@every_format
def test_a_file_is_known_by_its_content(tmp_path, kind):
    path, options = written(kind, tmp_path)
    path = path.rename(path.with_name("ÉMG copy.PDF"))
    assert role_of(path) == "recording"
    assert np.array_equal(read_record(path, options).signal.samples_uv[0], MICROVOLTS)


@every_format
def test_a_recordings_other_files_are_companions(tmp_path, kind):
    path, _ = written(kind, tmp_path)
    roles = {other: role_of(other) for other in tmp_path.rglob("*") if other.is_file()}
    assert {other: role for other, role in roles.items() if role != "companion"} == {path: "recording"}


@every_format
def test_header_text_reaches_only_the_patient_id(tmp_path, kind, caplog, capfd):
    path, options = written(kind, tmp_path)
    before = set(tmp_path.rglob("*"))
    with caplog.at_level(logging.DEBUG):
        record = read_record(path, options)
    acquisition = replace(record.acquisition, force=None)
    seen = f"{acquisition} {record.stated} {record.flags} {caplog.text} {capfd.readouterr()}".lower()
    assert [word for word in ("testname", "1961", "bär") if word in seen] == []
    assert set(tmp_path.rglob("*")) == before


@pytest.mark.parametrize("kind", sorted(WRITERS.keys() - {"csv", "emglab"}))  # Those two do not state their length.
def test_a_file_cut_short_is_called_truncated(tmp_path, kind):
    path, options = written(kind, tmp_path)
    data = samples_file(path).read_bytes()
    samples_file(path).write_bytes(data[: len(data) // 20 * 12 + 2])
    with pytest.raises(InputError, match=f"^{path.name.replace('+', '[+]')} is truncated"):
        read_record(path, options)


@pytest.mark.parametrize("kind", ["fixed_width", "npy", "wav", "flac", "demuse"])
def test_an_unstated_unit_is_asked_for(tmp_path, kind):
    path, options = written(kind, tmp_path)
    with pytest.raises(UnknownUnit, match=r"--unit, or add unit .*--gain, or add gain"):
        read_record(path, replace(options, unit=None))


@pytest.mark.parametrize("kind", ["fixed_width", "npy"])
def test_an_unstated_rate_is_asked_for(tmp_path, kind):
    path, options = written(kind, tmp_path)
    with pytest.raises(UnknownRate, match="--rate, or add rate_hz"):
        read_record(path, replace(options, rate_hz=None))


@pytest.mark.parametrize("kind", ["wfdb", "edf", "csv", "mat", "dicom", "natus", "otb_plus"])
@pytest.mark.parametrize(
    ("options", "said"), [(ReadOptions(rate_hz=20000), "10000 Hz by its own"), (ReadOptions(unit="nV"), "own scale")]
)
def test_an_option_that_contradicts_the_file_is_refused(tmp_path, kind, options, said):
    with pytest.raises(InputError, match=said):
        read_record(written(kind, tmp_path)[0], options)


def test_an_option_that_repeats_the_file_changes_nothing(tmp_path):
    record = read_record(written("wfdb", tmp_path)[0], ReadOptions(rate_hz=10000, unit="mV"))
    assert np.array_equal(record.signal.samples_uv[0], MICROVOLTS)


@every_format
def test_a_mutated_file_gives_a_signal_or_a_clear_error(tmp_path, kind):
    path, options = written(kind, tmp_path)
    originals = {file: file.read_bytes() for file in sorted(tmp_path.rglob("*")) if file.is_file()}
    patches = st.binary(max_size=4) | st.sampled_from([b"\xff" * 4, b"\0" * 4, b"99999999", b"-1", b"nan", b"\n", b'"'])
    edits = st.tuples(st.integers(0, 700) | st.integers(0, 10**6), st.integers(0, 1), patches)

    @settings(max_examples=40)
    @given(st.sampled_from(list(originals)), st.lists(edits, min_size=1, max_size=4))
    def check(file, changes):
        data = bytearray(originals[file])
        for at, overwrites, patch in changes:
            at %= len(data)
            data[at : at + overwrites * len(patch)] = patch
        file.write_bytes(data)
        try:
            role_of(file)
            outcome = read_record(path, options, root=tmp_path).signal.sample_count > 0
        except InputError as error:
            outcome = str(error).startswith(tuple(original.name for original in originals))
        finally:
            file.write_bytes(originals[file])
        assert outcome

    check()


def test_real_files_read_to_their_expected_values(real_data):
    folder = real_data / "formats"
    with (folder / "expected.csv").open() as table:
        rows = list(csv.DictReader(table))
    found, expected = {}, {}
    for row in rows:
        words = row["options"].split()
        options = options_of({"rate_hz": words[1], "unit": words[3]} if words else {})
        signal = read_record(folder / row["file"], options).signal
        found[row["file"]] = [signal.rate_hz, signal.channels, signal.sample_count, round(signal.rms_uv, 2)]
        expected[row["file"]] = [float(row[column]) for column in ("rate_hz", "channels", "samples", "rms_uv")]
    assert expected
    assert found == expected


@pytest.mark.parametrize(
    "content",
    [
        b"file,patient,muscle,age\n" + b"".join(b"%d,%d,TA,50\n" % (n, n) for n in range(99)),
        b"participant_id\tfile\tmuscle\nsub-01\ta.edf\tTA\n",
        b"id,age,sex\n" + b"".join(b"%d,50,F\n" % n for n in range(99)),
        b"# Study 12\n\nRecorded at 2 sites\nin 2020, at 48 kHz.\n",
        b"%PDF-1.4\n1 0 obj\n<< /Length 44 >>\nendobj\n",
        bytes(range(256)) * 8,
        b"",
    ],
    ids=["manifest", "manifest-like-bids", "patients", "readme", "pdf", "binary", "empty"],
)
def test_other_files_have_no_role(tmp_path, content):
    (tmp_path / "file.edf").write_bytes(content)
    assert role_of(tmp_path / "file.edf") == "unknown"


def test_finding_roles_opens_each_file_a_few_times(tmp_path, monkeypatch):
    path, _ = written("wfdb", tmp_path)
    for number in range(200):
        shutil.copy(path, tmp_path / f"{number}.hea")
    opened, head = [], File.head.func
    monkeypatch.setattr(File.head, "func", lambda file: opened.append(file) or head(file))
    monkeypatch.setattr("emgcore.paths._CLOCK_TICK_NS", 0)
    assert [role_of(file) for file in tmp_path.iterdir()].count("recording") == 201
    assert 200 < len(opened) < 600


def test_importing_the_readers_loads_no_file_library():
    libraries = {"wfdb", "pandas", "scipy", "h5py", "pydicom", "openpyxl", "soundfile", "edfio"}
    code = f"import sys, emgcore.formats; print(sorted({libraries} & sys.modules.keys()))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"
