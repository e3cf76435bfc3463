import pytest

from statorwatch.connectors.protocols.mqtt import MqttSource


@pytest.fixture
def connect(mosquitto):
    def connect(*session, scheme="mqtt", port=mosquitto.port, **settings):
        url = f"{scheme}://127.0.0.1:{port}"
        return MqttSource(type="mqtt", url=url, topics=["plant/#"], **settings).connection(*session)

    return connect
