"""The words of a protected memory, and how many of them are lost between two scrubs."""

import math
from typing import NamedTuple, get_args

import jax.numpy as jnp
from jax import Array, lax

from jaxsee._core.domains import CORRECTED_BITS, WORD_BITS, Scheme, check_choice
from jaxsee._core.numerics import one_minus_exp
from jaxsee._core.tails import log_survival
from jaxsee._core.types import Real
from jaxsee.errors import JaxseeError
from jaxsee.notes import Named

# Under this many hits of a cell, the chance of two in a word goes with their square, to rounding.
_FEW_HITS = 1e-15


class Code(NamedTuple):
    """A word has so many cells for its data bits, and is right with up to ``corrects`` wrong."""

    cells: int
    data_bits: int
    corrects: int


VOTE = Code(cells=3, data_bits=1, corrects=1)


def _secded_check_bits(word_bits: int) -> int:
    """8 for a word of 64 bits."""
    return next(r for r in range(1, 32) if 2**r >= word_bits + r + 1) + 1


def checked_code(scheme: str, word_bits: int, corrects: int | None, check_bits: int | None) -> Code:
    check_choice("scheme", scheme, get_args(Scheme))
    data_bits = int(WORD_BITS.check("word_bits", word_bits))
    if scheme == "tmr":
        if corrects is not None or check_bits is not None:
            name = "check_bits" if corrects is None else "corrects"
            raise JaxseeError(Named(name), " cannot go with TMR, which votes.", code="conflict")
        return VOTE
    if scheme == "bch" and corrects is None:
        raise JaxseeError("say how many bits BCH ", Named("corrects"), ".", code="missing")
    wrong = 1 if corrects is None else int(CORRECTED_BITS.check("corrects", corrects))
    if check_bits is None and wrong > 1:
        text = f"a code that corrects {wrong} bits needs its "
        raise JaxseeError(text, Named("check_bits"), ".", code="missing")
    added = _secded_check_bits(data_bits) if check_bits is None else check_bits
    added = int(WORD_BITS.check("check_bits", added))
    # Hamming's bound: each error that is corrected needs a syndrome of its own.
    if sum(math.comb(data_bits + added, flipped) for flipped in range(wrong + 1)) > 2**added:
        raise JaxseeError(
            f"no code corrects {wrong} of {data_bits} data bits with only {added} ",
            Named("check_bits"),
            ". Check them, and ",
            Named("word_bits"),
            ".",
            code="conflict",
        )
    return Code(data_bits + added, data_bits, wrong)


def worn_words(hits: Real, words: Real, cells: Real, corrects: Real) -> Array:
    """The words with more wrong cells than are corrected, where each cell expects ``hits``.

    A word survives as a system with spare cells does.
    """
    # The chance of two hits would underflow before it is multiplied by the words.
    boost = lax.stop_gradient(jnp.clip(_FEW_HITS / hits, 1.0, 1 / _FEW_HITS))
    boost = jnp.where(corrects == 1, boost, 1.0)
    kept = log_survival(hits * boost, cells, cells - corrects)
    return one_minus_exp(-kept) * (words / boost) / boost


def with_strikes(worn: Array, strikes: Real, words: Real) -> Array:
    """Also the words that one particle ends, where each word expects so many such ``strikes``."""
    return one_minus_exp(strikes) * words + jnp.exp(-strikes) * worn
