"""Alarms after ISA-18.2: their states, what operators do to them, and who is told."""
