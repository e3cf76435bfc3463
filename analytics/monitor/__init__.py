"""The streaming monitor of one unit, shared by the live service and replay."""
