"""No old alarm hides a new danger, from the trip to the restart."""

import pytest

from statorwatch.analytics.finding import Finding, Verdict
from tests.support.files import example_plant
from tests.support.lives import Life

FAULT, GROUNDED, OPEN = "stator_ground_fault", "neutral_grounded", "neutral_open"
NAMES = {"mid": FAULT, "terminal": FAULT, "ground": GROUNDED, "open": OPEN}
WITH_AND_WITHOUT = pytest.mark.parametrize("injection", [True, False], ids=["64S", "no 64S"])


@pytest.fixture
def life_of(tmp_path, rig):
    def begin(injection=True, seed=0):
        life = Life(tmp_path, rig.database, injection, seed)
        life.start(count=30)
        life.run(30)
        return life

    return begin


def tripped_and_shelved(life, fault="mid"):
    life.trip(fault)
    assert life.told() == [(FAULT, "new")]
    life.on_open_alarms("acknowledge", "")
    life.on_open_alarms("shelve", "under repair", 86400)
    return life


@WITH_AND_WITHOUT
@pytest.mark.parametrize("left", ["ground", "open"])
def test_what_the_repair_left_is_named(life_of, injection, left):
    life = tripped_and_shelved(life_of(injection))
    life.rest(neutral=left)
    assert life.told() == [(NAMES[left], "new")] * injection
    life.start(left)
    assert life.told() == [(NAMES[left], "field applied" if injection else "new")]


def test_a_ground_that_measures_like_the_fault_is_named_by_the_field(life_of):
    life = tripped_and_shelved(life_of(), "terminal")
    life.rest(neutral="ground")
    assert life.told() == []
    life.start("ground")
    assert life.told()[-1] == (GROUNDED, "new")


@WITH_AND_WITHOUT
@pytest.mark.parametrize("fault", ["mid", "terminal", "ground"])
def test_each_start_onto_the_fault_alarms_again(life_of, injection, fault):
    life = tripped_and_shelved(life_of(injection), fault)
    for _ in range(2):
        life.rest(neutral=fault)
        assert life.told() == []
        life.start(fault)
        assert (life.told(), life.states) == ([(FAULT, "field applied")], ["unacknowledged"])
        life.stop(fault)


def test_one_scan_of_a_start_that_trips_on_the_way_up_is_enough(life_of):
    life = tripped_and_shelved(life_of(injection=False))
    life.stop("mid")
    assert life.told() == [(FAULT, "field applied")]


def test_a_record_of_a_start_that_the_scans_missed_alarms(life_of):
    life = tripped_and_shelved(life_of(injection=False))
    life.rest(80)
    finding = Finding(Verdict.STATOR_GROUND_FAULT, during={"phase_voltage_v": 6e3})
    life.add_finding(finding, life.now_s, life.now_s)
    assert (life.told(), life.states) == ([(FAULT, "field applied")], ["unacknowledged"])


def test_a_start_in_samples_that_arrive_late_alarms(life_of):
    life = tripped_and_shelved(life_of(injection=False))
    life.rest()
    late = life.scans(4, "mid") + life.scans(20, "mid", 0)
    life.rest()
    life.send_scans(late, life.now_s + 5, source="queue")
    life.pipeline.tick(life.now_s + 10)
    assert life.told() == [(FAULT, "field applied")]


def test_an_old_ground_does_not_hide_that_the_neutral_is_now_open(tmp_path, rig):
    life = Life(tmp_path, rig.database, injection=False)
    life.run(40)  # nothing is learned at no load, so a start cannot tell the two apart
    for left in ("ground", "open"):
        life.rest(neutral=left)
        life.start(left)
        life.run(neutral=left)
    assert life.told() == [(GROUNDED, "new"), (GROUNDED, "field applied"), (OPEN, "new")]


def test_a_gap_in_the_data_may_hide_a_start(life_of):
    life = life_of(injection=False)
    life.run(4, "mid")
    life.on_open_alarms("acknowledge", "")
    life.told()
    life.now_s += 7200
    life.run(20, "mid")
    assert [one for one in life.told() if one[0] == FAULT] == [(FAULT, "still stands")]


@WITH_AND_WITHOUT
@pytest.mark.parametrize(("healthy_scans", "second"), [(2, "mid"), (0, "terminal")])
def test_another_fault_at_the_start_is_a_new_event(life_of, injection, healthy_scans, second):
    life = tripped_and_shelved(life_of(injection))
    life.rest()
    if healthy_scans:
        life.start(count=healthy_scans)
        life.run(5, second)
    else:
        life.start(second)
    assert life.told()[-1] == (FAULT, "new")
    assert [(e["kind"], e["active"]) for e in life.events] == [(FAULT, False), (FAULT, True)]


def test_a_ground_that_is_taken_off_leaves_only_the_fault(life_of):
    life = tripped_and_shelved(life_of())
    life.rest(neutral="ground")
    life.rest(neutral="mid")
    assert [(e["kind"], e["active"]) for e in life.events] == [(FAULT, True), (GROUNDED, False)]


@pytest.mark.parametrize("off", [0, None], ids=["reads zero", "bad quality"])
def test_a_window_keeps_the_work_after_a_trip_quiet(life_of, off):
    life = tripped_and_shelved(life_of())
    life.open_window()
    life.rest(R20=off, X20=off)
    life.rest(neutral="ground")
    life.rest(R20=off, X20=off)
    life.rest(neutral="open")
    assert "maintenance" in life.states
    life.rest()
    life.start()
    assert life.told() == []


@pytest.mark.parametrize(("off", "kind"), [(0, "injection_lost"), (None, "data_bad_quality")])
def test_an_injection_that_is_left_off_alarms_with_the_field(life_of, off, kind):
    life = life_of()
    life.stop()
    life.open_window()
    life.rest(R20=off, X20=off)
    assert life.states == ["maintenance"]
    life.run(R20=off, X20=off)
    assert life.states == ["unacknowledged"] and life.events[0]["kind"] == kind


def test_a_window_does_not_excuse_the_tags_that_would_show_a_start(life_of):
    life = life_of()
    life.stop()
    life.open_window()
    life.rest(R20=None, X20=None)
    life.rest(R20=None, X20=None, KV=None)
    assert life.states == ["unacknowledged"]


def test_an_injection_that_was_switched_off_does_not_hide_an_open_neutral(life_of):
    life = life_of()
    life.stop()
    life.rest(R20=0, X20=0)
    life.rest(neutral="open")
    assert life.told() == [("injection_lost", "new"), (OPEN, "new")]


def test_an_import_leaves_a_live_alarm_to_the_operator(life_of):
    life = life_of()
    life.run(5, "mid")
    life.imports = True
    life.run(30)
    assert life.states == ["latched_unacknowledged"]


@pytest.mark.parametrize(("then", "alerts"), [("mid", [(FAULT, "new")]), (None, [])])
def test_a_fault_from_an_import_is_alerted_if_it_goes_on(life_of, then, alerts):
    life = life_of()
    life.imports = True
    life.run(5, "mid")
    assert life.told() == []
    life.imports = False
    life.run(5, then)
    life.run(5, then)
    assert life.told() == alerts


def test_a_solid_ground_may_read_a_little_below_zero(tmp_path, rig):
    text = example_plant().replace("resistance_ohm = 25", "resistance_ohm = 0")
    life = Life(
        tmp_path, rig.database, plant=text.replace("reactance_ohm = 20", "reactance_ohm = 0")
    )
    life.rest()
    for ohm in (-0.3, 0.1, -0.2):
        life.rest(4, R20=ohm, X20=ohm / 2)
    assert life.told() == [(GROUNDED, "new")]


def meddle(life):
    """What operators and administrators do between two parts of a life."""
    chance = life.random.random
    if chance() < 0.4:
        life.on_open_alarms("acknowledge", "")
    if chance() < 0.4:
        life.on_open_alarms("shelve", "known", 86400)
    if chance() < 0.2:
        life.open_window()
    if chance() < 0.2:
        life.restart(life.now_s)
    life.imports = chance() < 0.25


@pytest.mark.parametrize("seed", range(12))
def test_whatever_the_field_is_applied_to_is_annunciated(life_of, seed):
    life = life_of(injection=bool(seed % 2), seed=seed)
    choice, neutral = life.random.choice, None
    for _ in range(5):
        meddle(life)
        life.stop(neutral)
        for _ in range(choice([0, 1, 2])):
            meddle(life)
            neutral = choice([*NAMES, None, None])
            life.rest(choice([4, 20]), neutral)
        # A solid fault at the neutral is a ground, and only its history tells the two apart.
        names = {NAMES.get(neutral)} | ({FAULT} if neutral == "ground" else set())
        meddle(life)
        life.told()
        life.start(neutral)
        life.imports = False
        life.run(12, neutral)  # with the start, under two minutes
        told = {kind for kind, _ in life.told()}
        assert told & names if neutral else not told, (neutral, told, life.events)
        if neutral is None and (neutral := choice(["mid", "terminal", "ground", None])):
            meddle(life)
            life.run(4, neutral)
            life.imports = False
            life.run(4, neutral)
            assert (FAULT, "new") in life.told(), (neutral, life.events)
