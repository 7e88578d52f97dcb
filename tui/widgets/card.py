"""One channel, drawn from what its chip says of itself."""

from collections.abc import Callable

from textual import events
from textual.app import ComposeResult
from textual.color import Color
from textual.content import Content
from textual.widget import Widget

from bridge.actions import Action, Set
from bridge.bench import Bench
from bridge.faults import State
from bridge.status import Status
from protocol.chip import Chip, Setting
from protocol.rules import Severity
from protocol.units import AMPERE, HERTZ, PERCENT, VOLT, show
from protocol.values import Assignment, Field
from protocol.waveform import lightness
from tui.look import MUTED, plain
from tui.widgets.slider import Slider
from tui.widgets.text import Text

_WAVE_CELLS, _WAVE_PERIOD = 16, 8
_MOST_LEDS = 8
_EMBER, _BLAZE = Color(84, 66, 34), Color(255, 252, 235)
_STATE_STYLES = {State.ON: "bold reverse $success", State.OFF: MUTED, State.STANDBY: "$warning"}


class Card(Widget):
    def __init__(self, bench: Bench, chip: Chip, act: Callable[[Action], object]) -> None:
        super().__init__()
        self.chip, self._bench, self._act = chip, bench, act
        self.slider = Slider(self._nudge, self._move)
        self._value, self._signal, self._leds = Text(classes="right"), Text(), Text(classes="right")
        self._is_chosen = False
        self._drawn: object = None
        self._framed: object = None

    def compose(self) -> ComposeResult:
        yield from (self.slider, self._value, self._signal, self._leds)

    @property
    def setting(self) -> Setting:
        return self._bench.status(self.chip.name).setting

    def toggle(self) -> None:
        share = 0 if self.setting.on else self.setting.share
        self._act(Set((Assignment(self.chip.name, "value", share),)))

    def on_mouse_down(self) -> None:
        self.slider.focus(scroll_visible=False)

    def on_click(self, event: events.Click) -> None:
        if event.widget is self._leds or (event.widget is self and event.y == 0):
            self.toggle()

    def on_resize(self) -> None:
        self.show_bench(self._is_chosen)

    def show_bench(self, is_chosen: bool) -> bool:
        """Returns whether anything changed."""
        self._is_chosen = is_chosen
        chip, status = self.chip, self._bench.status(self.chip.name)
        current = status.current_text
        faulty = any(fault.severity is Severity.ERROR for fault in status.faults)
        around = self._is_chosen, self.size.width, self._bench.link, self._bench.board.port
        drawn = status.setting, status.state, status.detail, status.source, current, faulty, around
        if drawn == self._drawn:
            return False
        self._drawn, share = drawn, status.setting.share
        self.slider.lit = status.setting.on
        self.slider.position = (
            1 - chip.steps.index(share) / (len(chip.steps) - 1) if chip.steps else share
        )
        value = f"L{level}" if (level := chip.level(share)) else f"{share * 100:.1f} %"
        self._value.show(
            plain(value, "bold" if status.setting.on else MUTED)
            + plain(f"{current:>10}")
            + plain(f" × {chip.leds.parallel}", MUTED)
        )
        self._signal.show(self._describe_signal(status.setting))
        self._leds.show(_glow(status))
        self._frame(status, faulty)
        self.set_class(faulty, "-faulty").set_class(is_chosen, "-chosen")
        return True

    def _nudge(self, size: float, direction: int) -> None:
        self._slide_to(self._bench.rules.nudge(self.chip, self.setting, size, direction))

    def _move(self, position: float) -> None:
        steps = self.chip.steps
        share = steps[round((1 - position) * (len(steps) - 1))] if steps else round(position, 2)
        self._slide_to(self._bench.rules.slide(self.chip, self.setting, share))

    def _slide_to(self, share: float) -> None:
        if share != self.setting.share:
            field: Field = "value" if self.setting.on else "setpoint"
            self._act(Set((Assignment(self.chip.name, field, share),)))

    def _frame(self, status: Status, faulty: bool) -> None:
        chip, board = self.chip, self._bench.board
        name = Content.assemble(
            plain("▶ " * self._is_chosen + chip.name, "bold"), plain(f" · {chip.part} ", MUTED)
        )
        state = plain(
            f" {status.state.upper()} ", _STATE_STYLES.get(status.state, "bold reverse $error")
        )
        line = "━" if self._is_chosen else "─"
        gap = max(0, self.size.width - 2 - name.cell_length - state.cell_length - 1)
        colour = "$error" if faulty else "$primary" if self._is_chosen else f"{MUTED} 70%"
        title = name + plain(line * gap + " ", colour) + state
        facts = [f"{role.upper()} {board.pin_name(pin)}" for role, pin in chip.pins.items()]
        if vout := self._bench.reviews[chip.name].vout_v:
            facts.append(f"Vout ~{show(vout, VOLT)}")
        source = "not known" if self._bench.trouble else status.source
        subtitle = " · ".join(filter(None, [*facts, status.detail, source]))
        if (frame := (title.markup, subtitle)) != self._framed:
            self._framed = frame
            self.border_title, self.border_subtitle = title, plain(subtitle)

    def _describe_signal(self, setting: Setting) -> Content:
        """A picture of the pin, and what was asked for beside what is made."""
        chip, link = self.chip, self._bench.link
        wave = "▔" * _WAVE_CELLS
        if setting.frequency is not None:
            frequency, wanted = link.frequency(chip, setting.frequency), chip.duty(setting.share)
            duty = link.duty(wanted, frequency)
            asked = f"{show(setting.frequency, HERTZ, 5)} {show(wanted, PERCENT, 4)}"
            made = "steady high"
            if duty < 1:
                made = f"{show(frequency, HERTZ, 5, zeros=True)} {duty * 100:.2f} %"
                high = min(max(round(duty * _WAVE_PERIOD), 1), _WAVE_PERIOD - 1)
                wave = ("▔" * high).ljust(_WAVE_PERIOD, "▁") * (_WAVE_CELLS // _WAVE_PERIOD)
        elif level := chip.level(setting.share):
            asked = f"{level} rising edge{'s' * (level > 1)}"
            made = show(setting.share * chip.full_scale_a, AMPERE)
            wave = ("▁" + "│" * level).ljust(_WAVE_CELLS, "▔")
        else:
            asked = show(setting.share * chip.full_scale_a, AMPERE)
            volts = chip.volts(setting.share)
            made = f"apply {volts:.3f} V" if volts is not None else ""
            made = made or f"{chip.signal} {'high' if setting.share == 1 else 'low'}"
        return Content.assemble(
            plain(wave, "$primary") if setting.on else plain("▁" * _WAVE_CELLS, MUTED),
            plain(f"  {asked} → ", MUTED),
            plain(made, "" if setting.on else MUTED),
        )


def _glow(status: Status) -> Content:
    """The LEDs, as bright as they would look."""
    leds = status.chip.leds
    count = min((leds.series or 1) * leds.parallel, _MOST_LEDS)
    if not status.current_a:
        return plain(" ○" * count + " ", MUTED)
    looks = lightness(min(status.current_a / status.chip.full_scale_a, 1))
    halo = Color(13, 16, 23).blend(Color(255, 190, 70), 0.7 * looks**1.5)
    return plain(" ●" * count + " ", f"{_EMBER.blend(_BLAZE, looks**0.7).hex} on {halo.hex}")
