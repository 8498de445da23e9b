"""WFDB records: a text header beside a file of samples."""

from pathlib import Path

import numpy as np

from emgcore.errors import InputError
from emgcore.formats.base import ReadOptions, Record, UnknownUnit
from emgcore.signal import Signal
from emgcore.units import MICROVOLTS_PER, known_unit


def read(path: Path, options: ReadOptions) -> Record:
    import wfdb

    try:
        record = wfdb.rdrecord(str(path.absolute().with_suffix("")))
    except FileNotFoundError as error:
        missing = Path(error.filename or path).name
        raise InputError(f"{path.name} needs {missing}, which is missing. Put it beside the header.") from None
    except Exception:  # wfdb reports damage through whichever error its arithmetic runs into.
        raise InputError(f"{path.name} is truncated or damaged. Export the recording again.") from None
    units = [known_unit(unit) or options.unit for unit in record.units]
    if None in units:
        raise UnknownUnit(f"{path.name} has no unit of voltage. Pass --unit, or add unit to the manifest.")
    scale = np.array([[MICROVOLTS_PER[str(unit)]] for unit in units])
    return Record(Signal(record.p_signal.T * scale, record.fs))
