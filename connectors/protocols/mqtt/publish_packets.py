"""Reading a run of PUBLISH packets, without the objects and log lines that paho makes for each.

The layout is in section 3.3 of both MQTT 3.1.1 and MQTT 5. Whatever is unusual is left to paho:
another kind of packet, QoS 2, a packet that has not all arrived and one that is malformed.
"""

from typing import NamedTuple

_PUBLISH, _LONGEST_LENGTH_BYTES = 3, 4


class Published(NamedTuple):
    topic: str
    payload: bytes
    qos: int
    retain: bool
    mid: int
    """The packet identifier, by paho's name for it."""


def read_published(data: bytes, start: int, has_properties: bool) -> tuple[list[Published], int]:
    """The messages from `start` on, and where the first packet that was not read begins."""
    messages = list[Published]()
    try:
        while data[start] >> 4 == _PUBLISH and (qos := data[start] >> 1 & 3) < 2:
            size, at = _variable_integer(data, start + 1)
            end, topic_end = at + size, at + 2 + (data[at] << 8 | data[at + 1])
            topic, at = data[at + 2 : topic_end].decode(), topic_end + 2 * qos
            mid = int.from_bytes(data[topic_end:at])
            if has_properties:  # we allow no topic aliases, so none of them matters
                at = sum(_variable_integer(data, at))
            if not (topic and at <= end <= len(data)):
                break
            messages.append(Published(topic, data[at:end], qos, bool(data[start] & 1), mid))
            start = end
    except (IndexError, ValueError):
        pass
    return messages, start


def _variable_integer(data: bytes, start: int) -> tuple[int, int]:
    """Its value, and where it ends."""
    value = 0
    for index in range(_LONGEST_LENGTH_BYTES):
        byte = data[start + index]
        value |= (byte & 127) << 7 * index
        if byte < 128:
            return value, start + index + 1
    raise ValueError("the length is malformed")
