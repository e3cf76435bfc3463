"""Declaring a prior or a threshold, with its unit and its source.

The docstring under a declaration gives its reason. `make assumptions` collects them all into
docs/engineer/assumptions.md, and a test refuses a bare number where a declared one belongs.
"""

from typing import TypeVar

Declared = TypeVar("Declared")


def cited(value: Declared, unit: str, source: str) -> Declared:
    """A value that is taken, or follows, from this publication."""
    return value


def judgement(value: Declared, unit: str) -> Declared:
    """A value that rests on the reason under it, and on no publication."""
    return value
