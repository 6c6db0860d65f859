import concurrent.futures
import json
import os

import pytest
from scipy import stats

from tests.helpers import close, python

# Counts what JAX loads from its cache.
COUNTING = """
import atexit, jax, os, pathlib
if "ON_A_FULL_DISK" in os.environ:
    write = pathlib.Path.write_bytes
    pathlib.Path.write_bytes = lambda path, content: write(path, content[:200])
hits = []
jax.monitoring.register_event_listener(lambda event, **_: hits.append(event.endswith("cache_hits")))
atexit.register(lambda: print(sum(hits)))
from jaxsee.cli import main
main()
"""


def loaded(cache, **environment):
    """Run a command, check its result, and say how many programs it did not have to compile."""
    command = ["fluence", "--tested", "1.1e5", "--events", "2", "--json"]
    *record, hits = python(
        "-c", COUNTING, *command, JAXSEE_CACHE_DIR=str(cache), **environment
    ).splitlines()
    close(json.loads("".join(record))["sigma_upper_limit"], stats.gamma.ppf(0.95, 3) / 1.1e5)
    return int(hits)


def flip_one_bit(old):
    return old[:-9] + bytes([old[-9] ^ 1]) + old[-8:]


@pytest.mark.slow
def test_a_damaged_cache_is_mended(tmp_path):
    assert loaded(tmp_path) == 0
    everything = loaded(tmp_path)
    assert everything > 0
    for damage in (lambda old: old[:-100], flip_one_bit):
        for path in tmp_path.glob("xla-*/*-cache"):
            path.write_bytes(damage(path.read_bytes()))
        assert (loaded(tmp_path), loaded(tmp_path)) == (0, everything)


@pytest.mark.slow
def test_the_folder_that_xla_makes_on_a_gpu_leaves_the_cache_in_use(tmp_path):
    loaded(tmp_path)
    (folder,) = tmp_path.glob("xla-*")
    (folder / "xla_gpu_per_fusion_autotune_cache_dir" / "tmp").mkdir(parents=True)
    assert loaded(tmp_path) > 0


@pytest.mark.slow
def test_an_entry_that_a_full_disk_cut_short_is_replaced(tmp_path):
    loaded(tmp_path, ON_A_FULL_DISK="yes")
    assert loaded(tmp_path) == 0
    assert loaded(tmp_path) == len(list(tmp_path.glob("xla-*/*-cache"))) > 0


def test_the_oldest_code_makes_room_whichever_release_of_jax_wrote_it(tmp_path):
    (tmp_path / "xla-older").mkdir()
    for day in (1, 2, 3):
        with (tmp_path / "xla-older" / f"day{day}-cache").open("wb") as entry:
            entry.truncate(100 << 20)
        os.utime(entry.name, (86400 * day, 86400 * day))
    loaded(tmp_path)
    kept = sorted(path.name for path in (tmp_path / "xla-older").iterdir())
    assert kept == ["day2-cache", "day3-cache"]


@pytest.mark.slow
def test_commands_at_once_and_under_other_settings(tmp_path):
    with concurrent.futures.ThreadPoolExecutor() as pool:
        list(pool.map(loaded, [tmp_path] * 3))
    loaded(tmp_path, JAX_PLATFORMS="cpu")
    assert loaded(tmp_path) > 0


@pytest.mark.parametrize("setting", [None, "JAX_COMPILATION_CACHE_DIR"])
def test_a_cache_that_cannot_be_written(write, setting):
    path = write("a file, not a folder")
    assert loaded(path, **({setting: str(path)} if setting else {})) == 0


def test_no_code_is_loaded_from_a_folder_that_others_can_write(tmp_path):
    loaded(tmp_path)
    (folder,) = tmp_path.glob("xla-*")
    folder.chmod(0o777)
    assert loaded(tmp_path) == 0


@pytest.mark.slow
def test_a_simulation_runs_again_from_its_cache(tmp_path):
    command = ["-m", "jaxsee", "logic", "tests/fixtures/majority.bench", "--method", "simulate"]
    first, again = (
        python(*command, "--patterns", 256, "--json", JAXSEE_CACHE_DIR=str(tmp_path))
        for _ in range(2)
    )
    assert first == again and json.loads(first)["fit"] > 0
