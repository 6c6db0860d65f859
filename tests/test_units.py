import pytest

import jaxsee as see
from jaxsee.units import memory_bits, shield_g_cm2
from tests.helpers import close, refuses


@pytest.mark.parametrize("text", ["100mil", "2.54 mm", "0.254cm", "0.6855 g/cm²", "0.6855g/cm^2"])
def test_shields(text):
    close(shield_g_cm2(text), 0.6855, 1e-4)


def test_memory_sizes():
    assert [memory_bits(text)[0] for text in ("512MiB", "0.5 GiB", "4096Mbit", "512MB")] == [
        2**32
    ] * 4
    assert "read as MiB" in memory_bits("512MB")[1]


@pytest.mark.parametrize(
    ("read", "text", "cause"),
    [
        (shield_g_cm2, "-1mm", "negative"),
        (shield_g_cm2, "3", "units"),
        (memory_bits, "4Mb", "bits or bytes"),
    ],
)
def test_unclear_quantities_are_refused(read, text, cause):
    with refuses(cause):
        read(text)


def test_a_count_is_not_taken_for_a_percentage():
    with pytest.raises(see.JaxseeError) as caught:
        see.Part("A", "SEL", needed=5, onset=30.0)
    assert "got 5" in str(caught.value) and "%" not in str(caught.value)
