"""MAVLink, as ArduSub speaks it. Its frames of reference, NED and FRD, go no further than here."""
