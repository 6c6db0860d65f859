"""Holding the output that an example shows against what it prints."""

import decimal
import doctest
import re

# Draws differ between versions of JAX and between precisions, by their sampling error.
_DRAWS = re.compile(
    r"jaxsee (fit|assess|budget|logic) |--runs|good_runs.csv --survival"
    r"|p90|median|lower|\.samples|simulated|best_mm"
)
_SAMPLING_ERROR = 0.05
_NUMBER = r"-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?"
_TOKEN = re.compile(rf"\.\.\.|{_NUMBER}|[^\W\d]+|\S")


def _same(shown, printed, share):
    if not (re.fullmatch(_NUMBER, shown) and re.fullmatch(_NUMBER, printed)):
        return shown == printed
    expected, found = (decimal.Decimal(text.replace(",", "")) for text in (shown, printed))
    _, digits, exponent = expected.as_tuple()
    is_a_count = exponent == 0
    may_round = not is_a_count and (share > 0 or len(digits) >= 3)
    last_digit = decimal.Decimal(10) ** exponent if may_round else 0
    return abs(found - expected) <= max(last_digit, abs(expected) * decimal.Decimal(share))


def _fits(shown, printed, share):
    places = {0}
    for token in shown:
        if token == "...":
            places = set(range(min(places), len(printed) + 1))
        else:
            ahead = (at for at in places if at < len(printed))
            places = {at + 1 for at in ahead if _same(token, printed[at], share)}
        if not places:
            return False
    return len(printed) in places


def is_as_shown(shown, printed, source):
    """Word by word, with three dots for anything, and numbers to their last digit."""
    share = _SAMPLING_ERROR if _DRAWS.search(source) else 0
    return _fits(_TOKEN.findall(shown), _TOKEN.findall(printed), share)


def check_examples(text, name):
    """Run the lines after ``>>>`` in order, with no name defined before them."""
    test = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    sources = {example.want: example.source for example in test.examples if example.want}

    class Checker(doctest.OutputChecker):
        def check_output(self, want, got, optionflags):
            return is_as_shown(want, got, sources.get(want, ""))

    report = []
    failed, tried = doctest.DocTestRunner(Checker(), verbose=False).run(test, out=report.append)
    assert tried and not failed, "".join(report)
