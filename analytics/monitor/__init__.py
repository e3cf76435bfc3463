"""The streaming monitor of one unit, shared by the live service and replay.

A signal passes data, quality, baseline, signals, logic, detectors and trackers, and each of these
imports only from those before it. `settings` and `events` say what goes in and what comes out.
"""
