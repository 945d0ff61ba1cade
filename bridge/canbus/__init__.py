"""Any CAN machine that a DBC file describes."""
