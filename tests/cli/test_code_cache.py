from tests.helpers import python

COMMAND = ["-m", "jaxsee", "fluence", "--tested", "1.1e5", "--events", "2", "--json"]


def test_stored_damaged_and_unwritable_code_give_one_result(tmp_path, write):
    first = python(*COMMAND, JAXSEE_CACHE_DIR=str(tmp_path))
    stored = {path: path.stat().st_mtime_ns for path in tmp_path.glob("compiled/*.bin")}
    assert stored and python(*COMMAND, JAXSEE_CACHE_DIR=str(tmp_path)) == first
    assert stored == {path: path.stat().st_mtime_ns for path in tmp_path.glob("compiled/*.bin")}
    for path in filter(lambda path: path.is_file(), tmp_path.rglob("*")):
        path.write_bytes(path.read_bytes()[:-100])
    assert python(*COMMAND, JAXSEE_CACHE_DIR=str(tmp_path)) == first
    assert python(*COMMAND, JAXSEE_CACHE_DIR=str(write("a file"))) == first
