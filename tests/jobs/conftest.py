import pytest


@pytest.fixture(autouse=True)
def _among_the_examples(clone):
    pass
