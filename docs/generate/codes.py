"""Every code of a note or an error: its kinds from the source, and its meaning from codes.toml."""

import ast
import tomllib
from pathlib import Path

import jaxsee
from docs.generate.markdown import plain, table

_INTRODUCTION = """\
# Codes of notes and errors

A program should pick notes and errors by their code, which stays the same in later releases.
Their words may change, and give the figures and the remedy. A code can stand in more than one
table, since the same fact may be harmless in one job and matter in another."""

# By the function that makes one.
_KINDS = {
    "warning": ("Warnings", "A warning says where a result may mislead."),
    "assumption": ("Assumptions", "An assumption says what a result takes for granted."),
    "JaxseeError": ("Errors", "An error stops the job."),
}


def meanings():
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))


def _code_of(call):
    if call.func.id == "JaxseeError":
        return next((word.value for word in call.keywords if word.arg == "code"), None)
    return call.args[0]


def in_the_source():
    """For each code, the kinds that it is given to."""
    kinds = {}
    for path in Path(jaxsee.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            is_note_or_error = isinstance(node, ast.Call) and ast.unparse(node.func) in _KINDS
            if is_note_or_error and isinstance(code := _code_of(node), ast.Constant):
                kinds.setdefault(code.value, set()).add(node.func.id)
    return kinds


def page():
    kinds, texts = in_the_source(), meanings()

    def rows(codes):
        return table(
            ["Code", "Meaning"], ([f"`{code}`", plain(texts[code])] for code in sorted(codes))
        )

    yield _INTRODUCTION
    for kind, (heading, meaning) in _KINDS.items():
        yield f"## {heading}"
        yield meaning
        yield rows(code for code in kinds if kind in kinds[code])
    yield "## Other codes"
    yield rows(texts.keys() - kinds.keys())
