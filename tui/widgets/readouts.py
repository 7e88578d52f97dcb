"""The pieces that a channel's card and its row are made of."""

from textual.color import Color
from textual.content import Content

from bridge.bench import Bench
from bridge.faults import Kind, State
from bridge.link import Link
from bridge.status import Status
from protocol.chips.base import Chip, Setting
from protocol.design.rules import Severity
from protocol.text import counted
from protocol.units import AMPERE, HERTZ, PERCENT, VOLT, show
from protocol.waveform import lightness
from tui.symbols import FAINT, MUTED, SYMBOLS, plain, scale_line

_WAVE_CELLS, _WAVE_PERIOD = 16, 8
_NIGHT, _HALO = Color(13, 16, 23), Color(255, 190, 70)
_EMBER, _BLAZE = Color(130, 104, 56), Color(255, 252, 235)
_ALARM = "bold reverse $error"
_STATE_STYLES = {State.ON: "bold reverse $success", State.OFF: MUTED, State.STANDBY: "$warning"}


def slider(status: Status, width: int) -> Content:
    steps, setting = status.chip.steps, status.setting
    position = 1 - steps.index(setting.share) / (len(steps) - 1) if steps else setting.share
    before = round(position * (width - 1))
    return Content.assemble(
        ("━" * before, "$accent" if setting.on else MUTED),
        ("●", "bold $foreground") if setting.on else ("○", "$foreground"),
        ("─" * (width - 1 - before), FAINT),
    )


def ruler(chip: Chip, width: int) -> Content:
    """The scale under a slider of this width: levels, or tenths of full scale."""
    names = [f"{10 * tenth} %" for tenth in range(11)]
    if chip.steps:
        names = [
            f"L{level}" if (level := chip.level(share)) else show(share, PERCENT)
            for share in reversed(chip.steps)
        ]
    labels = (
        (round(index / (len(names) - 1) * (width - 1)), f"╵{name} ")
        for index, name in enumerate(names[:-1])
    )
    end = f"{names[-1]}╵"
    return plain(scale_line(labels, width - len(end)).ljust(width - len(end)) + end, MUTED)


def value(status: Status) -> Content:
    """The set-point, with as many digits as it has, up to four."""
    share = status.setting.share
    percent = f"{float(f'{share * 100:.4g}'):.6f}".rstrip("0")
    text = f"{percent}0 %" if percent.endswith(".") else f"{percent} %"
    if level := status.chip.level(share):
        text = f"L{level}"
    return plain(f"{text:>9}", "bold" if status.setting.on else MUTED)


def is_faulty(status: Status) -> bool:
    return any(fault.severity is Severity.ERROR for fault in status.faults)


def symbol(status: Status) -> Content:
    """The symbol of the channel's worst fault, if it has one."""
    severities = {fault.severity for fault in status.faults}
    return next((plain(*SYMBOLS[each]) for each in SYMBOLS if each in severities), Content())


def state(status: Status) -> Content:
    style = _STATE_STYLES.get(status.state, _ALARM)
    is_on_with_fault = status.state is State.ON and is_faulty(status)
    return plain(f" {status.state.upper()} ", _ALARM if is_on_with_fault else style)


def measured(status: Status) -> Content:
    style = "bold $accent" if status.measured_a else MUTED
    return plain(f"{status.measured_text if status.has_meter else '':>8}", style)


def glow(status: Status, max_leds: int) -> Content:
    """Draws the LEDs at their apparent brightness, or dark if a meter finds no current."""
    leds = status.chip.leds
    count = min((leds.series or 1) * leds.parallel, max_leds)
    if not status.current_a or any(fault.kind == Kind.NO_CURRENT for fault in status.faults):
        return plain(" ○" * count + " ", MUTED)
    perceived = lightness(min(status.current_a / status.chip.full_scale_a, 1))
    halo = _NIGHT.blend(_HALO, 0.7 * perceived**1.5)
    return plain(" ●" * count + " ", f"{_EMBER.blend(_BLAZE, perceived**0.7).hex} on {halo.hex}")


def facts(bench: Bench, status: Status) -> list[str]:
    """The wiring, and what the converter is doing."""
    chip = status.chip
    found = [f"{role.upper()} {bench.board.pin_name(pin)}" for role, pin in chip.pins.items()]
    if status.state is State.ON and (vout := bench.reviews[chip.name].vout_v):
        found.append(f"Vout ~{show(vout, VOLT)}")
    return [*found, status.detail] if status.detail else found


def source(bench: Bench, status: Status) -> str:
    return "not known" if bench.trouble else status.source


def wave(chip: Chip, setting: Setting) -> Content:
    """A small picture of the pin that carries the brightness."""
    if not setting.on:
        return plain("▁" * _WAVE_CELLS, MUTED)
    cells = "▔" * _WAVE_CELLS
    if level := chip.level(setting.share):
        cells = ("▁" + "│" * min(level, _WAVE_CELLS - 2)).ljust(_WAVE_CELLS, "▔")
    elif setting.frequency is not None and (duty := chip.duty(setting.share)) < 1:
        high = min(max(round(duty * _WAVE_PERIOD), 1), _WAVE_PERIOD - 1)
        cells = ("▔" * high).ljust(_WAVE_PERIOD, "▁") * (_WAVE_CELLS // _WAVE_PERIOD)
    return plain(cells, "$primary")


def signal(chip: Chip, setting: Setting, link: Link) -> str:
    """Describes the dimming signal. A value that the adapter must round shows as asked → made."""
    if setting.frequency is not None:
        return _pwm(chip, setting.share, setting.frequency, link)
    if level := chip.level(setting.share):
        wraps = chip.pcc and chip.pcc.wraps
        text = f"step {level} of {len(chip.steps)}" if wraps else counted(level, "rising edge")
    elif (volts := chip.volts(setting.share)) is not None:
        text = f"apply {volts:.3f} V"
    else:
        text = f"{chip.signal} {'high' if setting.share == 1 else 'low'}"
    return text if setting.on else f"{text} for {show(setting.share * chip.full_scale_a, AMPERE)}"


def _pwm(chip: Chip, share: float, frequency: float, link: Link) -> str:
    made_hz, duty = link.frequency(chip, frequency), chip.duty(share)
    text = _with_arrow(show(frequency, HERTZ, 5), show(made_hz, HERTZ, 5))
    if duty >= 1:
        return f"{text}, steady high"
    duties = _with_arrow(show(duty, PERCENT, 4), show(link.duty(duty, made_hz), PERCENT, 4))
    return text if duties == show(share, PERCENT, 4) else f"{text}, duty {duties}"


def _with_arrow(asked: str, made: str) -> str:
    return asked if made == asked else f"{asked} → {made}"
