"""The part of the supervisor that guards a vehicle."""
