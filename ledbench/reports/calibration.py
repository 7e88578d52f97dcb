"""The figures of a calibration, for `doctor` and `selftest`."""

import math

from bridge.link import Link
from protocol.units import rounded


def calibration_json(link: Link) -> dict[str, float | None] | None:
    """None if the adapter could not be calibrated."""
    if not link.calibrated:
        return None
    timing = link.timing
    times_ns = {
        "set_s": timing.set_ns[0],
        "delay_s": timing.bits_ns,
        "long_delay_s": timing.bytes_ns,
        "read_s": timing.read_ns[0],
        "send_s": timing.send_ns,
        "clock_s": timing.clock_ns,
        "doubt_s": link.uncertainty_ns,
    }
    max_hz = link.max_pwm_hz if math.isfinite(link.max_pwm_hz) else None
    return {key: rounded(ns / 1e9) for key, ns in times_ns.items()} | {"most_pwm_hz": max_hz}


def calibration_text(link: Link) -> str:
    if not link.calibrated:
        return "not measured"
    timing = link.timing

    def by_bank(times_ns: tuple[float, float]) -> str:
        return " and ".join(dict.fromkeys(f"{ns:.0f}" for ns in times_ns))

    return (
        f"set pins {by_bank(timing.set_ns)} ns, read pins {by_bank(timing.read_ns)} ns, "
        f"send {timing.send_ns:.0f} ns, short and long delay {timing.bits_ns:.0f} and "
        f"{timing.bytes_ns:.0f} ns plus {timing.clock_ns:.2f} ns a clock"
    )
