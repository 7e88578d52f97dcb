"""The Textual app and its terminal. It knows no USB and no datasheet figures. Internal."""

from pathlib import Path

TOUR = Path(__file__).with_name("data") / "tour.led"
