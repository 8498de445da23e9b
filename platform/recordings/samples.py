"""Samples into and out of Postgres."""

import numpy as np

from emgcore.codec import MAX_BLOCK_VALUES, decode_block, encode_block
from emgcore.formats import Record
from emgcore.signal import Signal
from recordings.models import Recording, SampleBlock, Waveform


def store_waveform(record: Record) -> Waveform:
    signal, waveform = record.signal, Waveform.objects.create()
    length = MAX_BLOCK_VALUES // signal.channels
    for start in range(0, signal.sample_count, length):
        block = signal.samples_uv[:, start : start + length]
        waveform.blocks.create(start=start, stop=start + block.shape[1], data=encode_block(block))
    return waveform


def load_signal(recording: Recording, *, start: int = 0, stop: int | None = None) -> Signal:
    """The recording's samples from `start` up to `stop`. Only the blocks that hold them are fetched."""
    stop = recording.sample_count if stop is None else min(stop, recording.sample_count)
    samples = np.empty((recording.channels, stop - start), np.float32)
    blocks = SampleBlock.objects.filter(waveform=recording.waveform_id, start__lt=stop, stop__gt=start)
    filled = 0
    for block in blocks.order_by("start"):
        part = decode_block(bytes(block.data))[:, max(start - block.start, 0) : stop - block.start]
        samples[:, filled : filled + part.shape[1]] = part
        filled += part.shape[1]
    if filled < samples.shape[1]:
        raise Recording.DoesNotExist("The recording's samples are gone.")
    return Signal(samples, recording.rate_hz)
