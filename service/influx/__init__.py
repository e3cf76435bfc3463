"""The copy in InfluxDB: `lines` wait in the `line_queue` until the `forwarder` has sent them."""
