"""What each disease does to the motor units within reach of a concentric needle."""

from dataclasses import astuple, dataclass


@dataclass(frozen=True)
class Physiology:
    motor_units: float
    amplitude_uv: float
    """Peak to peak, of the first recruited unit when the needle is near it."""
    duration_ms: float
    spikes: float
    """Groups of fibres near enough to the tip to give a spike of their own."""
    spike_width_ms: float
    dispersion_ms: float
    """The spread of the spikes' arrival, which makes a potential polyphasic."""
    jitter_ms: float
    satellite_share: float
    recruitment_gain: float
    """Above 1, weak units must be recruited early to give the same force."""
    rate_gain_hz: float
    """The rise in firing rate over the whole range of drive. Few units must fire fast to give the same force."""
    onset_rate_hz: float


_NORMAL = Physiology(
    motor_units=20,
    amplitude_uv=600,
    duration_ms=10,
    spikes=2.2,
    spike_width_ms=0.42,
    dispersion_ms=0.5,
    jitter_ms=0.015,
    satellite_share=0.01,
    recruitment_gain=1,
    rate_gain_hz=20,
    onset_rate_hz=7,
)
_MOST_SEVERE = {
    "normal": _NORMAL,
    "myopathy": Physiology(
        motor_units=22,
        amplitude_uv=200,
        duration_ms=4.5,
        spikes=5,
        spike_width_ms=0.17,
        dispersion_ms=1.1,
        jitter_ms=0.03,
        satellite_share=0.1,
        recruitment_gain=3.2,
        rate_gain_hz=12,
        onset_rate_hz=8,
    ),
    "neuropathy": Physiology(
        motor_units=4,
        amplitude_uv=4500,
        duration_ms=19,
        spikes=5,
        spike_width_ms=0.5,
        dispersion_ms=2.4,
        jitter_ms=0.08,
        satellite_share=0.25,
        recruitment_gain=1,
        rate_gain_hz=32,
        onset_rate_hz=14,
    ),
}


def physiology(diagnosis: str, severity: float) -> Physiology:
    """Move each quantity geometrically from normal, at severity 0, to its worst, at 1."""
    pairs = zip(astuple(_NORMAL), astuple(_MOST_SEVERE[diagnosis]), strict=True)
    return Physiology(*(normal * (worst / normal) ** severity for normal, worst in pairs))
