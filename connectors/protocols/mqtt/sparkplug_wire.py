"""Sparkplug B payloads as they are on the wire."""

import math
from functools import cache
from typing import Any

from ....analytics.errors import InputError

# The fields that we use, with their numbers and types in the Eclipse Sparkplug 3.0 schema.
_SCHEMA = {
    "Payload": [("timestamp", 1, "uint64"), ("metrics", 2, "*Metric"), ("seq", 3, "uint64")],
    "Metric": [
        ("name", 1, "bytes"), ("alias", 2, "uint64"), ("timestamp", 3, "uint64"),
        ("datatype", 4, "uint32"), ("is_historical", 5, "bool"), ("is_null", 7, "bool"),
        ("properties", 9, "Properties"), ("int_value", 10, "uint32"), ("long_value", 11, "uint64"),
        ("float_value", 12, "float"), ("double_value", 13, "double"),
        ("boolean_value", 14, "bool"), ("string_value", 15, "bytes"),
    ],
    "Properties": [("keys", 1, "*bytes"), ("values", 2, "*Property")],
    "Property": [("int_value", 3, "uint32")],
}  # fmt: skip
_VALUES = ("int_value", "long_value", "float_value", "double_value", "boolean_value")
_SIGNED_BITS = {1: 8, 2: 16, 3: 32, 4: 64}
# Where the sign would be, in the types that are wide enough for a measurement.
_SIGN_BITS = (16, 32, 64)
_GOOD, _BOOLEAN = 192, 11
MAX_METRICS = 100_000


@cache
def _payload_class() -> Any:
    from google.protobuf import descriptor_pb2, message_factory

    file = descriptor_pb2.FileDescriptorProto(name="sparkplug", package="sp")
    kinds: Any = descriptor_pb2.FieldDescriptorProto
    for name, fields in _SCHEMA.items():
        message = file.message_type.add(name=name)
        for field_name, number, kind in fields:
            label = kinds.LABEL_REPEATED if kind[0] == "*" else kinds.LABEL_OPTIONAL
            field = message.field.add(name=field_name, number=number, label=label)
            kind = kind.lstrip("*")
            if kind in _SCHEMA:
                field.type, field.type_name = kinds.TYPE_MESSAGE, f".sp.{kind}"
            else:
                field.type = getattr(kinds, f"TYPE_{kind.upper()}")
    return message_factory.GetMessages([file])["sp.Payload"]


def parse(content: bytes) -> Any:
    from google.protobuf.message import DecodeError

    try:
        payload = _payload_class().FromString(content)
    except DecodeError:
        raise InputError("the payload is not Sparkplug B") from None
    if len(payload.metrics) > MAX_METRICS:
        raise InputError(f"the message has more than the limit of {MAX_METRICS} metrics")
    return payload


def rebirth_request(now_s: float) -> bytes:
    payload = _payload_class()(timestamp=round(1000 * now_s))
    payload.metrics.add(
        name=b"Node Control/Rebirth",
        timestamp=payload.timestamp,
        datatype=_BOOLEAN,
        boolean_value=True,
    )
    return payload.SerializeToString()


def text(raw: bytes) -> str:
    return raw.decode(errors="replace")


def metric_value(metric: Any, datatype: int) -> float | str | None:
    properties = zip(metric.properties.keys, metric.properties.values, strict=False)
    if metric.is_null or any(
        k.lower() == b"quality" and v.int_value != _GOOD for k, v in properties
    ):
        return None
    if metric.HasField("string_value"):
        return text(metric.string_value)
    number = next((getattr(metric, field) for field in _VALUES if metric.HasField(field)), None)
    if number is None or not math.isfinite(number):
        return None
    if (bits := _SIGNED_BITS.get(datatype)) and isinstance(number, int):
        number = (number + 2 ** (bits - 1)) % 2**bits - 2 ** (bits - 1)  # sent as unsigned
    elif not datatype and isinstance(number, int) and number.bit_length() in _SIGN_BITS:
        raise InputError(f"{number} may be negative, and no birth message has given its type")
    return float(number)
