import concurrent.futures
import os
import socket

import numpy as np
import pytest

import jaxsee as see
from jaxsee._core.caches import disk
from jaxsee._core.caches.memory import Memory
from jaxsee.environment import magnetosphere
from tests.helpers import python


@pytest.fixture
def computed(monkeypatch, tmp_path):
    """Averages an orbit as a new process would, and counts the slow steps."""
    calls = []

    def compute(orbit, *_):
        calls.append(orbit)
        return np.full(3000, orbit.perigee_km)

    def average(altitude=500):
        monkeypatch.setattr(magnetosphere, "ORBIT_AVERAGES", Memory())
        assert (
            magnetosphere.orbit_average(
                see.Orbit.elliptical(altitude, 900, 10), "min"
            ).transmission[0]
            == altitude
        )
        return len(calls)

    monkeypatch.setenv("JAXSEE_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(magnetosphere, "_compute", compute)
    return average


@pytest.mark.parametrize(
    "damage", [lambda old: old[:100], lambda old: b"", lambda old: old[:40] + b"\x01" + old[41:]]
)
def test_a_damaged_entry_is_computed_again(computed, tmp_path, damage):
    assert (computed(), computed()) == (1, 1)
    (entry,) = tmp_path.rglob("*.bin")
    entry.write_bytes(damage(entry.read_bytes()))
    assert (computed(), computed()) == (2, 2)


def test_stale_and_misplaced_entries_are_not_used(computed, tmp_path, monkeypatch):
    computed(500), computed(600)
    first, second = tmp_path.rglob("*.bin")
    first.replace(tmp_path / "held"), second.replace(first), (tmp_path / "held").replace(second)
    assert computed(500) == 3
    monkeypatch.setattr(magnetosphere, "_aep8_version", lambda: "another")
    assert computed(500) == 4


def test_an_unwritable_cache_changes_nothing(computed, write, monkeypatch):
    monkeypatch.setenv("JAXSEE_CACHE_DIR", str(write("a file, not a folder")))
    assert (computed(), computed()) == (1, 2)


def test_the_shelf_and_the_memory_keep_the_newest_orbits(computed, tmp_path, monkeypatch):
    computed(500)
    (oldest,) = tmp_path.rglob("*.bin")
    os.utime(oldest, (0, 0))
    monkeypatch.setattr(disk, "_SHELF_BYTES", 2 * oldest.stat().st_size)
    assert [computed(altitude) for altitude in (600, 700, 600, 700, 500)] == [2, 3, 3, 3, 4]
    for altitude in range(300, 400):
        magnetosphere.orbit_average(see.Orbit.elliptical(altitude, 900, 10), "min")
    assert len(magnetosphere.ORBIT_AVERAGES._results) == 64


def test_two_processes_share_it(tmp_path):
    script = (
        "from jaxsee._core.caches import disk\n"
        "for _ in range(300):\n"
        "    disk.store('shelf', 'key', bytes(200_000))\n"
        "    assert disk.load('shelf', 'key') == bytes(200_000)"
    )
    with concurrent.futures.ThreadPoolExecutor() as pool:
        list(pool.map(lambda _: python("-c", script, JAXSEE_CACHE_DIR=str(tmp_path)), range(2)))
    assert len(list((tmp_path / "shelf").iterdir())) == 1


def test_a_new_orbit_shows_progress_and_needs_no_network(monkeypatch):
    from astropy.utils import iers

    monkeypatch.setattr(socket, "socket", lambda *_, **__: pytest.fail("a socket was opened"))
    steps, before = [], iers.conf.auto_download
    see.space_exposure("gps", progress=lambda done, total: steps.append(done / total))
    assert len(steps) > 5 and steps[-1] == 1 and iers.conf.auto_download == before
    assert any((disk.cache_folder() / "orbits").iterdir())
