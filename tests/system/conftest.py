import pytest

import jaxsee as see


@pytest.fixture(scope="module", autouse=True)
def levers_only_where_they_are_tested(request):
    """They compile anew for each kind of mission, which would double the time of these tests."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(see.assess.__kwdefaults__, "levers", request.path.stem == "test_levers")
        yield
