"""A virtual FTDI adapter that stands in for libusb, and a scope on its pins."""

from .adapter import Rig
from .build import missing
from .scope import Kind, Scope

__all__ = ["Kind", "Rig", "Scope", "missing"]
