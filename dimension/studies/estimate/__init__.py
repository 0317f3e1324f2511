"""A backbone's demands, estimated from the measured loads of its links."""
