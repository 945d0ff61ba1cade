"""Modbus RTU, by a register map in `robot.toml`."""
