"""The fault campaign of vehicles: its runs, their judge, and the guards that it tests."""
