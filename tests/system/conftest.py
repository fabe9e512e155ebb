"""Real processes for the system tests. Each is stopped, and must exit cleanly, with its test."""
import pytest

import rig


@pytest.fixture
def start_redis(tmp_path):
    started = []

    def start(*options):
        started.append(rig.Redis(tmp_path, *options))
        return started[-1].start()
    yield start
    for redis in started:
        redis.stop()


@pytest.fixture
def redis(start_redis):
    return start_redis()


@pytest.fixture
def start_peers(build, tmp_path):
    """Starts fastmme-peers with the given options."""
    started = []

    def start(*options, **keywords):
        started.append(rig.Peers(build, tmp_path / f"peers{len(started)}", *options, **keywords))
        return started[-1].start()
    yield start
    for peers, status in [(peers, peers.stop()) for peers in started]:
        assert status == 0, peers.log[-4000:]


@pytest.fixture
def make_mme(build, tmp_path):
    """An MME that is configured but not started. Keywords go into its fastmme section."""
    made = []

    def make(link="udp", subscribers=100_000, settings=None, **fastmme):
        settings = rig.merged({"fastmme": {"hugepages": False, **fastmme}}, settings or {})
        made.append(rig.Mme(build, tmp_path / f"mme{len(made)}", link, subscribers, settings))
        return made[-1]
    yield make
    for mme, status in [(mme, mme.stop()) for mme in made]:
        assert status == 0, mme.log[-4000:]


@pytest.fixture
def start_mme(make_mme):
    return lambda *args, **kwargs: make_mme(*args, **kwargs).start()
