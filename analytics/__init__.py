"""Physics and detection: numbers in, findings out. No I/O, clock or event loop."""
