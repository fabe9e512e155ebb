"""Checkpoints, with a real Redis: restarts of the MME, and faults of the store."""
import signal

import pytest

import rig

PHONES = 2000


@pytest.fixture
def phones(tmp_path):
    """The generator remembers these phones' keys, COUNTs and SQNs, and refuses any repeat."""
    return ["--ues", PHONES, "--enbs", 3, "--state", tmp_path / "phones"]


def serve(mme, phones, scenario="service"):
    report = mme.load(*phones, "--scenario", scenario)
    assert (report["completed"], report["failed"]) == (PHONES, 0), report["failures"]
    return report


@pytest.mark.parametrize("before, after", [(1, 1), (2, 4), (4, 1)])
def test_phones_are_served_after_kill_9_with_no_attach(start_mme, redis, phones, before, after):
    mme = start_mme(workers=before, redis=redis.url)
    serve(mme, phones)
    mme.wait_for_checkpoints()
    mme.stop(signal.SIGKILL)
    mme.config["fastmme"]["workers"] = after
    assert mme.start().status()["checkpoint"]["restored"] == PHONES

    report = serve(mme, phones)
    assert (report["attaches"], report["resynchronisations"]) == (0, 0)
    assert report["authentications"] == PHONES
    assert serve(mme, phones)["authentications"] == 0
    # The generator refuses an address that two phones have.
    report = mme.load(*phones, "--ues", 2 * PHONES, "--scenario", "service")
    assert (report["attaches"], report["failed"]) == (PHONES, 0)


@pytest.mark.parametrize("scenario", ["service", "tau", "detach"])
def test_a_checkpoint_that_is_behind_reuses_nothing(start_mme, redis, phones, scenario):
    mme = start_mme(redis=redis.url)
    serve(mme, phones)
    mme.wait_for_checkpoints()
    redis.cli("SAVE")
    redis.stop(signal.SIGKILL)
    # Far enough for the 5-bit sequence number of a Service Request to go round.
    assert mme.load(*phones, "--scenario", "tau", "--cycles", 35)["failed"] == 0
    mme.stop(signal.SIGKILL)
    redis.start()
    report = serve(mme.start(), phones, scenario)
    assert (report["attaches"], report["resynchronisations"]) == (0, 0)


def test_sigterm_writes_the_last_changes(start_mme, redis, phones):
    mme = start_mme(redis=redis.url)
    serve(mme, phones, "attach")
    assert mme.stop() == 0
    assert redis.ue_count() == PHONES


def test_a_frozen_redis_stalls_nobody_and_catches_up(start_mme, redis, phones):
    mme = start_mme(redis=redis.url)
    serve(mme, phones)
    mme.wait_for_checkpoints()
    redis.child.send_signal(signal.SIGSTOP)
    others = ["--ues", 20000, "--first-imsi", "999700000010001", "--scenario", "service"]
    assert mme.load(*others)["failed"] == 0
    serve(mme, phones, "detach")
    rig.wait_until(lambda: mme.status()["checkpoint"]["state"] == "offline", "the time-out")
    redis.child.send_signal(signal.SIGCONT)
    rig.wait_until(lambda: redis.ue_count() == 20000, "the rewrite")
    mme.wait_for_checkpoints()
    assert redis.ue_count() == 20000


def test_a_redis_that_comes_late_or_restarts_empty_is_filled(make_mme, redis, phones):
    redis.stop()
    mme = make_mme(redis=redis.url).start()
    serve(mme, phones)
    for _ in range(2):
        redis.start()
        rig.wait_until(lambda: redis.ue_count() == PHONES, "the rewrite")
        redis.stop(signal.SIGKILL)


def test_a_full_redis_keeps_the_checkpoints_that_it_has(start_mme, redis, phones):
    mme = start_mme(redis=redis.url)
    serve(mme, phones)
    mme.wait_for_checkpoints()
    redis.cli("CONFIG", "SET", "maxmemory", "1")
    serve(mme, phones)
    rig.wait_until(lambda: mme.status()["checkpoint"]["failures"] > 2, "rewrites to fail")
    assert redis.ue_count() == PHONES
    redis.cli("CONFIG", "SET", "maxmemory", "0")
    serve(mme, phones, "detach")
    rig.wait_until(lambda: redis.ue_count() == 0, "the rewrite")


def test_a_key_of_another_type_costs_only_its_own_shard(start_mme, redis, phones):
    mme = start_mme(redis=redis.url)
    serve(mme, phones)
    mme.stop()
    key = redis.cli("RANDOMKEY")
    lost = int(redis.cli("HLEN", key))
    redis.cli("SET", key, "not a hash")
    assert mme.start().status()["checkpoint"]["restored"] == PHONES - lost


def test_a_bad_record_is_skipped_and_counted(start_mme, redis, phones):
    mme = start_mme(redis=redis.url)
    serve(mme, phones)
    mme.stop()
    key = redis.cli("RANDOMKEY")
    redis.cli("HSET", key, redis.cli("HRANDFIELD", key), "not a record")
    checkpoint = mme.start().status()["checkpoint"]
    assert (checkpoint["restored"], checkpoint["skipped"]) == (PHONES - 1, 1)
    assert mme.load(*phones, "--scenario", "service")["failed"] == 1


def test_a_password_and_database_are_used_and_never_logged(start_mme, start_redis, phones):
    redis = start_redis("--requirepass", "hunter2")
    mme = start_mme(redis=f"redis://:hunter2@127.0.0.1:{redis.port}/3")
    serve(mme, phones)
    mme.stop()
    assert mme.start().status()["checkpoint"]["restored"] == PHONES
    assert "db3:" in redis.cli("-a", "hunter2", "INFO", "keyspace")
    assert "hunter2" not in mme.log
