"""What must be true of a run. Each rule yields a sentence for each way in which it is broken."""

from tests.generated import pin_rules
from tests.generated.timeline import Timeline

_FOLLOWS_S = 0.06
"""In this time every chip follows its pins, through soft start or into standby."""
_CLEAR_SHARE = 0.1
"""From here up, any meter can tell lit LEDs from dead ones."""
_CLEARLY_WEAK_SHARE = 0.5
_READ_IN_S = 2.5
"""A setting that stays this long is read even by the slow meter."""


def judge(case, runs):
    """`runs` are of one case, each through another way in."""
    timeline, problems = Timeline(case), []
    for run in runs:
        if run.refusal:
            problems.append(f"{run.way}: the run did not play: {run.refusal}")
            continue
        for rule in (_expectations, _faults, _verdict, _reports, pin_rules.check):
            problems += [f"{run.way}: {text}" for text in rule(case, timeline, run)]
    verdicts = {run.way: run.verdict for run in runs if not run.refusal}
    if len(set(verdicts.values())) > 1:
        problems.append(f"the ways in disagree: {verdicts}")
    return problems


def _expectations(_, timeline, run):
    """An `expect` sees the steps before it, and none after it."""
    lines = [each["line"] for each in run.expectations]
    if lines != [look.line for look in timeline.looks]:
        yield f"expectations were checked on lines {lines}"
        return
    for look, outcome in zip(timeline.looks, run.expectations, strict=True):
        if is_met(look) not in (None, outcome["passed"]):
            yield f"wrong result: {outcome['message']}"
        if outcome["source"] == "observed" and not look.is_measured:
            yield f"called a measurement: {outcome['message']}"


def is_met(look):
    """Whether the expectation must be met, or None if either result is right."""
    expect, stretch, channel = look.expect, look.stretch, look.expect.channel
    share = stretch.share
    if expect.subject == "level":
        return expect.wanted == (channel.steps.index(share) + 1 if share else 0)
    if expect.subject == "duty":
        return _is_near(expect, channel.duty(share), 0.01 * channel.duty(share)) if share else None
    if expect.subject == "frequency":
        return (
            _is_near(expect, stretch.frequency, 0.01 * stretch.frequency) if 0 < share < 1 else None
        )
    if not look.is_measured and stretch.seconds < _FOLLOWS_S:
        return None
    if expect.subject == "current":
        return _is_current_met(look)
    is_in_standby = look.was_lit and channel.keys.get("sequence") == "ce-first"
    is_right = expect.wanted in ("none", "on" if share else "standby" if is_in_standby else "off")
    if not is_right or not look.is_measured or channel.condition == "good":
        return is_right
    if channel.condition == "dead" and share >= _CLEAR_SHARE:
        return False
    if channel.condition == "stuck-on" and not share:
        return False
    return None


def _is_current_met(look):
    expect, share, channel = look.expect, look.stretch.share, look.expect.channel
    if look.is_measured:
        share = 1 if channel.health.is_stuck_on else share * channel.health.gain
    if not share and not expect.wanted:
        return True
    if look.stretch.share and _may_clip(channel, look.stretch):
        return None
    noise = 0.01 if not expect.wanted else 0.002
    return _is_near(
        expect, share * channel.full_scale_a, (0.05 * share + noise) * channel.full_scale_a
    )


def _may_clip(channel, stretch):
    """Ripple into FB that is clipped at zero changes the current, which then has no band."""
    is_small_ripple = stretch.share >= _CLEARLY_WEAK_SHARE and (stretch.frequency or 0) >= 500
    return channel.kind == "xc9116-fb-pwm" and not is_small_ripple


def _is_near(expect, actual, uncertainty):
    excess = abs(actual - expect.wanted) - expect.wanted * expect.tolerance
    return None if abs(excess) < uncertainty else excess < 0


def _faults(case, timeline, run):
    """A good channel is never blamed, and a bad one is blamed once a meter has had time to see."""
    for channel in case.channels:
        errors = [each for each in run.errors if each["channel"] == channel.name]
        if errors and (channel.condition == "good" or not channel.has_meter):
            yield f"{channel.name} is blamed for nothing: {errors[0]['message']}"
        if not errors and _must_be_found(channel, timeline.stretches[channel.name][1:]):
            yield f"{channel.name} is {channel.condition}, and no error says so"
    yield from (f"an error: {each['message']}" for each in run.errors if not each["channel"])


def _must_be_found(channel, stretches):
    read = [
        each
        for each in stretches
        if each.fades_from is None and (each.is_read or each.seconds >= _READ_IN_S)
    ]
    if not channel.has_meter:
        return False
    if channel.condition == "weak":  # ledbench cannot know a voltage that is applied by hand
        return channel.kind != "xc9116-fb-dc" and any(
            each.share >= _CLEARLY_WEAK_SHARE and not _may_clip(channel, each) for each in read
        )
    if channel.condition == "dead":
        return any(each.share >= _CLEAR_SHARE for each in read)
    return channel.condition == "stuck-on"  # that shows before anything lights


def _verdict(case, timeline, run):
    has_failed = bool(run.errors) or not all(each["passed"] for each in run.expectations)
    if has_failed != (run.verdict == "failed"):
        yield f"the verdict is {run.verdict}, and {'something' if has_failed else 'nothing'} failed"
    lit = [c for c in case.channels if any(each.is_lit for each in timeline.stretches[c.name])]
    if run.verdict == "passed":
        for channel in lit:
            if not any(len(run.edges(pin)) for pin in channel.pins.values()):
                continue  # each setting was replaced at once, so the LEDs were never lit
            if not channel.has_meter:
                yield f"passed, although {channel.name} has no meter"
            elif channel.condition in ("dead", "stuck-on"):
                yield f"passed, although {channel.name} is {channel.condition}"
        if not all(look.is_measured for look in timeline.looks):
            yield "passed, although an expectation rested on a prediction"
    elif run.verdict == "unchecked" and not run.had_underrun and _is_all_checked(lit, timeline):
        yield f"unchecked, although a meter read every setting: {run.end['reasons']}"


def _is_all_checked(lit, timeline):
    return all(look.is_measured for look in timeline.looks) and all(
        each.is_read and each.share >= _CLEARLY_WEAK_SHARE and channel.condition == "good"
        for channel in lit
        for each in timeline.stretches[channel.name]
        if each.is_lit
    )


def _reports(case, _, run):
    """Every report agrees with the exit status."""
    if len(set(run.verdicts.values())) > 1:
        yield f"the reports disagree: {run.verdicts}"
    is_strict = case.is_strict and run.way != "api"
    status = int(run.verdict == "failed" or (is_strict and run.verdict == "unchecked"))
    if set(run.statuses.values()) != {status}:
        yield f"the verdict is {run.verdict}, but the statuses are {run.statuses}"
    met = sum(each["passed"] for each in run.expectations)
    if set(run.met_counts.values()) - {met}:
        yield f"the log has {met} expectations met, but the reports have {run.met_counts}"
