import shutil

import pytest

from statorwatch.service.events.event import Event
from statorwatch.service.notify import outbox
from statorwatch.service.store import events
from statorwatch.service.store.database import FILE_NAME, Database
from statorwatch.service.store.maintenance.backups import backup
from tests.support.files import FAULTED, MAY_4_S, example_plant, messages
from tests.support.servers import wait_for


def new_event_id(folder):
    with Database(folder) as database, database.transaction() as connection:
        return events.save(connection, Event("G1", "data_frozen", MAY_4_S, {}))


def test_ids_count_on_from_one_run_to_the_next(tmp_path):
    assert [new_event_id(tmp_path) for _ in range(3)] == [1, 2, 3]


@pytest.mark.parametrize("copy", [backup, shutil.copytree])
@pytest.mark.parametrize("put_back", ["nothing", "the folder", "the database"])
def test_a_restored_store_never_gives_an_id_again(tmp_path, copy, put_back):
    data, saved = tmp_path / "data", tmp_path / "saved"
    new_event_id(data)
    copy(data, saved)
    lost = new_event_id(data)
    if put_back == "the folder":
        shutil.copytree(saved, data, dirs_exist_ok=True)
    elif put_back == "the database":
        shutil.copy2(saved / FILE_NAME, data)
    restored = saved if put_back == "nothing" else data
    first = new_event_id(restored)
    assert (first > lost, new_event_id(restored)) == (True, first + 1)


def test_an_alerts_id_is_new_even_after_a_rollback_that_cannot_be_noticed(service, webhook):
    plant = example_plant(webhook.section.replace("json:", "http:") + f'secret = "{"s" * 16}"\n')
    service.start(plant).post(messages(MAY_4_S, FAULTED, 9))
    wait_for(lambda: webhook.received)
    service.stop()
    with Database(service.data) as database, database.transaction() as connection:
        connection.execute("DELETE FROM outbox")
        connection.execute("DELETE FROM sqlite_sequence WHERE name = 'outbox'")
        outbox.add(connection, events.get(connection, 1), "crew", "new", MAY_4_S)
    service.start()
    wait_for(lambda: len(webhook.received) == 2)
    assert webhook.received[0]["id"] != webhook.received[1]["id"]
