"""Machines as plants, and twins as machines."""

from .emulator import Emulator
from .hardware import HardwarePlant
from .protocols import connect, emulate

__all__ = ["Emulator", "HardwarePlant", "connect", "emulate"]
