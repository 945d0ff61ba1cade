"""Machines as plants, and twins as machines."""

from .emulator import Emulator
from .hardware import HardwarePlant
from .protocols import connect, emulate
from .recording.recorder import Recorder

__all__ = ["Emulator", "HardwarePlant", "Recorder", "connect", "emulate"]
