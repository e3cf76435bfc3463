"""What the names of channels say."""

import re
from collections.abc import Iterator, Sequence

from ..dsp.waveforms import LINE_VOLTAGES

NEUTRAL = re.compile(r"(?i)neutr|ground|earth|(^|[^a-z])[vui][ _-]?(n|e|g|0|o|en|ng)($|[^a-z0-9])")
RESIDUAL = re.compile(r"(?i)3[vui][0o]|resid|(^|[^a-z])[vi]g($|[^a-z0-9])")
_PHASE_MARKS = ("abc", "rst", "uvw", "123", "авс")
_RUNNING_NUMBER = re.compile(r"^[A-Z]?\d+-")
_SIDES = list(zip(LINE_VOLTAGES, ("ar1", "bs2", "ct3"), ("bs2", "ct3", "ar1"), strict=True))
_LINES = {
    (role, sign): re.compile(
        rf"(?i)(^|[^a-z0-9])[vu]?[ _-]?({a}-?{b}|{r}-?{s}|l{one}-?l?{two}|(?<=[vu]){one}{two})"
        r"[xy]?($|[^a-z0-9])"
    )
    for role, *ends in _SIDES
    for sign in (1, -1)
    for (a, r, one), (b, s, two) in [ends[::sign]]
}
_ALONE = r"(?i)(?<![a-z0-9]){}(?![a-z0-9])"
# The likeliest kind of name first.
_CONTACTS = {
    "breaker": (
        _ALONE.format(r"52[ _-]?(g\d*)?a[xy]?"),
        _ALONE.format(r"52(g\d*|[ab][a-z]{0,2}\d?)?"),
        _ALONE.format(r"(g?cb|bkr|breaker)\d?([ _-]*(closed|open(ed)?|on|status|pos\w*)|$)"),
    ),
    "trip": (_ALONE.format(r"trip[x\d]?"), r"(?i)trip|ausl", _ALONE.format(r"86(g\d*)?")),
}
_NO_CONTACT = re.compile(r"(?i)unused|spare|fail|alarm|ready|block|blk|cmd|command|coil|superv")
_NO_POSITION = re.compile(r"(?i)trip|switch|close\b")
MEANS_OPEN = re.compile(r"(?i)52[ _-]?(g\d*)?b|open")


def line_role(name: str) -> tuple[str, int] | None:
    """With -1 if the name has its two phases the other way round, as VCB has."""
    return next((side for side, pattern in _LINES.items() if pattern.search(name)), None)


def named_phases(names: Sequence[str]) -> Iterator[tuple[str, ...]]:
    """Each three names that differ only in the mark of the phase, in the order A, B, C."""
    bare = [_RUNNING_NUMBER.sub("", name).lower() for name in names]
    for index, name in enumerate(bare):
        for marks in _PHASE_MARKS:
            for at in (at for at, letter in enumerate(name) if letter == marks[0]):
                others = [f"{name[:at]}{mark}{name[at + 1 :]}" for mark in marks[1:]]
                # The 1 of G1 counts machines, and the 1 of UL1 or V1 counts phases.
                counts_machines = marks == "123" and not re.search(
                    r"(l|ph|phase|(?<![a-z])[vui])[ _-]?$", name[:at]
                )
                if all(other in bare for other in others) and not counts_machines:
                    nearest = (
                        min((abs(i - index), i) for i, one in enumerate(bare) if one == other)[1]
                        for other in others
                    )
                    yield (names[index], *(names[i] for i in nearest))


def names_a_phase(name: str) -> bool:
    """Of the first of a set. A meter's V1 is a line voltage or a phase's, as it is wired."""
    return not re.search(r"(?i)(?<![a-z])[vu][ _-]?1(?![a-z0-9])", name)


def marks_of(*names: str) -> frozenset[str]:
    """What all these names share that may tell whose they are: gc, 2 and c2 of VA_GC2."""

    def marks(name: str) -> set[str]:
        name = re.sub(r"(?<!\d)0+(?=\d)", "", name.lower())
        numbered = re.findall(r"([^\W\d_])[ _#-]?(\d+)", name)
        return {*re.findall(r"[^\W\d_]+|\d+", name), *map("".join, numbered), f"ends {name[-1:]}"}

    return frozenset.intersection(*(frozenset(marks(name)) for name in names))


def numbers_in(marks: frozenset[str]) -> frozenset[str]:
    return frozenset(mark for mark in marks if mark.isdigit())


def contacts(role: str, names: Sequence[str]) -> list[str]:
    """The status channels that may be the `breaker` or the `trip`, the likeliest first."""
    usable = [
        name
        for name in names
        if not (_NO_CONTACT.search(name) or (role == "breaker" and _NO_POSITION.search(name)))
    ]
    return [name for pattern in _CONTACTS[role] for name in usable if re.search(pattern, name)]
