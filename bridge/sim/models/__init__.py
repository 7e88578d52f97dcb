"""Models of the chips. They read the pins by the datasheet, and never call an encoder."""

from collections.abc import Callable
from typing import Any

from bridge.faults import Source
from bridge.sim.models.base import ChipModel
from bridge.sim.models.generic_pcc import GenericPccModel
from bridge.sim.models.generic_pwm import GenericPwmModel
from bridge.sim.models.r1214z import R1214ZModel
from bridge.sim.models.xc9116 import XC9116Model
from bridge.sim.models.zled7012 import ZLED7012Model

MODELS: dict[str, Callable[[Any, Source], ChipModel[Any]]] = {
    "R1214Z": R1214ZModel,
    "XC9116": XC9116Model,
    "ZLED7012": ZLED7012Model,
    "generic-pwm": GenericPwmModel,
    "generic-pcc": GenericPccModel,
}
