from statorwatch.service.influx import outage_alarm
from statorwatch.service.ingest.journal import Journal
from tests.support.files import HEALTHY, MAY_4_S, example_plant, messages
from tests.support.rig import NOW_S
from tests.support.servers import wait_for


def outages(service):
    return [event["active"] for event in service.items("events", kind="data_influxdb_failing")]


def test_an_outage_is_one_alarm_across_restarts_until_influxdb_is_back_or_taken_out(
    service, influxdb, webhook
):
    service.constants["service.influx.outage_alarm._GRACE_S"] = 0.2
    influxdb.stop()
    service.start(example_plant(influxdb.section + webhook.section))
    service.post(messages(MAY_4_S, HEALTHY, 5))
    assert "InfluxDB takes no data" in wait_for(lambda: webhook.received)[0]["message"]
    service.stop()
    assert outages(service.start()) == [True]
    influxdb.start()
    wait_for(lambda: outages(service) == [False])
    influxdb.stop()
    service.post(messages(MAY_4_S + 5, HEALTHY, 5))
    wait_for(lambda: outages(service) == [True, False])
    service.stop()
    service.start(example_plant())
    wait_for(lambda: outages(service) == [False, False])


def test_short_outages_are_no_alarm(rig):
    with rig.database.transaction() as connection:
        alarms = Journal(connection, rig.plant, NOW_S, pages=True)
        for start_s in (NOW_S, NOW_S + 100):
            outage_alarm.write_failed(connection, alarms, "refused", start_s)
            outage_alarm.write_failed(connection, alarms, "refused", start_s + 50)
            outage_alarm.clear(connection, start_s + 55)
    assert rig.events == []
