"""What a SCADA tag's name and description say of it."""

import re
from collections.abc import Collection

_THIRD = r"\b(3rd|third|3 ?h|h ?3|(150|180) ?hz|27 ?tn|59 ?thd)\b|harm\w* 3\b|\b3 harm"
_NEUTRAL = r"\b(neut\w*|ngt|[vu] ?n|[vu] ?e|59 ?g?n|64 ?g)\b"
_INJECTED = r"\binj\w*|\b(64 ?s|sef|20 ?hz|subharm\w*)\b"
_VOLTAGE = r"\b(volt\w*|k?v|u)\b"
# The first that fits is taken, so the more particular stand first. Each needs all its patterns.
_NAMES = (
    ("neutral_disconnect", (r"\b89 ?nd?\b|\bneut\w* (disc|isol|switch)",)),
    ("breaker", (r"\b(52 ?[abg]?|g?cb|bkr|brk|breaker)\b",)),
    ("r_injection", (r"\br ?20\b",)),
    ("x_injection", (r"\bx ?20\b",)),
    ("v_injection", (r"\b[uv] ?20\b",)),
    ("i_injection", (r"\bi ?20\b",)),
    ("r_injection", (_INJECTED, r"\b(r|resist\w*)\b")),
    ("x_injection", (_INJECTED, r"\b(x|reactance)\b")),
    ("i_injection", (_INJECTED, r"\b(i|curr\w*|amps?)\b")),
    ("v_injection", (_INJECTED, _VOLTAGE)),
    ("vn3", (r"\b[vu] ?(n ?3|3 ?n)\b",)),
    ("vt3", (r"\b[vu] ?([tp] ?3|3 ?t)\b",)),
    ("vn3", (_THIRD, _NEUTRAL + r"|\b27 ?tn\b")),
    ("vt3", (_THIRD, r"\b(term\w*|[vu] ?t|3 ?[vu] ?0)\b")),
    (None, (_THIRD,)),
    (None, (r"\b(curr\w*|amps?|amperes?)\b",)),
    ("vn", (_NEUTRAL,)),
    ("reactive_power", (r"\b([mk]?va ?rs?|reactive|blindleistung|reactiva|q)\b",)),
    ("active_power", (r"\b([mk]w|watts?|(active|real) power|wirkleistung|activa|load|p)\b",)),
    ("frequency", (r"\b(freq\w*|hz)\b",)),
    ("stator_temperature", (r"\b(stator|winding|wdg)\b", r"\b(temp\w*|rtd)\b")),
    ("terminal_voltage", (r"\b(kv|volt\w*|spannung|tension|[vu] ?(ab|bc|ca|ll|t))\b",)),
)
# Other equipment, and values that are not the measurement itself.
_FOREIGN = re.compile(
    r"\b(field|fld|exc\w*|rotor|aux\w*|bus\w*|grid|hv|gsu|bearing|oil|net|sp|set ?point|setpt|"
    r"demand|target|limit|alarm|trip|pickup|angle|[mk]wh|[mk]varh|mva|pf|speed|rpm)\b"
)
_OTHER_MEASURE = re.compile(
    r"\b(curr\w*|amps?|amperes?|i[abc]|temp\w*|press\w*|flow|level|vib\w*)\b"
)
_UNIT_NUMBER = re.compile(r"\b(?:g|gen|generator|u|unit|gt|st|tg) 0*(\d{1,2})\b(?= )")


def words_of(text: str) -> str:
    """`Gen1_NeutralVolts` becomes `gen 1 neutral volts`."""
    text = re.sub(r"(?i)([mk])(var?|w|v)(?![a-z])|hz", lambda unit: unit[0].upper(), text[:300])
    text = re.sub(r"(?<![A-Za-z])(?i:3rd)", " third ", text)
    return " ".join(re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", text)).lower()


def quantity_named(words: str) -> str | None:
    if _FOREIGN.search(words):
        return None
    fitting = (q for q, patterns in _NAMES if all(re.search(p, words) for p in patterns))
    return next(fitting, None)


def says_nothing(words: str) -> bool:
    """As a plant's code does, such as 10MKA10CE001."""
    patterns = (_THIRD, _INJECTED, _FOREIGN, _OTHER_MEASURE)
    return not quantity_named(words) and not any(re.search(p, words) for p in patterns)


def of_unit(tags: Collection[str], unit: str) -> dict[str, str]:
    """The tags that may be the unit's, each as words without the unit's name.

    Where no tag has the unit's name or number, they are those that have no other unit's number.
    """
    words, own = {tag: words_of(tag) for tag in tags}, words_of(unit)
    marks = [re.compile(rf"\b{own}\b(?= )")] if own else []
    if number := re.search(r"\b0*(\d{1,2})$", own):
        marks.append(re.compile(_UNIT_NUMBER.pattern.replace(r"(\d{1,2})", number[1])))
    for mark in marks:
        if found := {t: mark.sub("", text, 1) for t, text in words.items() if mark.search(text)}:
            return found
    numbers = {match[1] for text in words.values() if (match := _UNIT_NUMBER.search(text))}
    if not number and len(numbers) == 1:  # the plant file calls the only unit by another name
        return {tag: _UNIT_NUMBER.sub("", text, 1) for tag, text in words.items()}
    return {tag: text for tag, text in words.items() if not _UNIT_NUMBER.search(text)}
