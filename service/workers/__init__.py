"""Processes for heavy work, which could otherwise stall the watch or take it down."""
