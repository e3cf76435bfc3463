import pytest

from statorwatch.connectors.protocols.mqtt.publish_packets import Published, read_published

# QoS 1 and retained, with the topic a/b, the identifier 10 and the payload 2.41.
PACKET = b"\x33\x0b\x00\x03a/b\x00\x0a2.41"
MESSAGE = Published("a/b", b"2.41", 1, True, 10)


def test_a_packet_that_has_not_all_arrived_is_left():
    for size in range(len(PACKET)):
        assert read_published(PACKET + PACKET[:size], 0, False) == ([MESSAGE], len(PACKET))


@pytest.mark.parametrize(
    "other",
    [
        b"\xd0\x00",  # PINGRESP
        b"\x34" + PACKET[1:],  # QoS 2
        b"\x30\x05\x00\x02\xff\xfe1",  # the topic is not UTF-8
        b"\x30\x03\x00\x001",  # no topic
        b"\x32\x04\x00\x03a/b",  # shorter than its own topic
        b"\x30\xff\xff\xff\xff\x01",  # a length of five bytes
    ],
)
def test_whatever_is_unusual_is_left_with_all_that_follows(other):
    assert read_published(PACKET + other + PACKET, 0, False) == ([MESSAGE], len(PACKET))
