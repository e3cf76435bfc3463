"""Unix time, as the store and the API write it."""

from datetime import UTC, datetime, timedelta, tzinfo

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def microseconds(time_s: float) -> int:
    return round(time_s * 1e6)


def moment(time_s: float) -> datetime:
    return _EPOCH + timedelta(seconds=time_s)


def iso_time(time_s: float) -> str:
    return moment(time_s).isoformat().replace("+00:00", "Z")


def local_time(time_s: float, zone: tzinfo) -> str:
    """For people."""
    return f"{moment(time_s).astimezone(zone):%Y-%m-%d %H:%M:%S %Z}"
