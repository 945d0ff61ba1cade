"""The statics of heavy cables that carry a point platform."""
