"""The fields that say how to read a table."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

import pydantic

from jaxsee._core.domains import Keywords, nearest
from jaxsee.errors import JaxseeError
from jaxsee.io.files import InputFile
from jaxsee.jobs.faults import explained, first_fault
from jaxsee.jobs.fields import Fields, Unfit, about
from jaxsee.jobs.values import pairs_in, several
from jaxsee.notes import Named

# The keywords of a reader.
TableOptions = Keywords
_FILE_OPTION = "FIELD.OPTION=VALUE"


def _rows(given: object) -> dict[str, tuple[str, ...]]:
    rows: dict[str, tuple[str, ...]] = {}
    for column, values in pairs_in(given, "COLUMN=VALUE"):
        rows[column] = (*rows.get(column, ()), *map(str, several(values)))
    return rows


def _by_role(form: str) -> pydantic.BeforeValidator:
    return pydantic.BeforeValidator(
        lambda given: {role.lower(): value for role, value in pairs_in(given, form)}
    )


def _line_numbers(given: object) -> tuple[int, ...]:
    parts = given.split(",") if isinstance(given, str) else several(given)
    lines = [str(part).strip() for part in parts]
    if not all(line.isdecimal() and len(line) < 12 for line in lines):
        raise Unfit(f" takes line numbers such as 4,14, got {given!r:.40}.")
    return tuple(map(int, lines))


def _decimal_mark(given: object) -> object:
    return {".": "point", ",": "comma"}.get(str(given), given)


_Rows = Annotated[dict[str, tuple[str, ...]], pydantic.BeforeValidator(_rows)]


class TableFields(Fields):
    _heading = "Reading a table"

    where: Annotated[
        _Rows,
        about("Keep these rows; != leaves them out.", form="COLUMN=VALUE", repeatable=True),
    ] = {}
    exclude: Annotated[
        _Rows, about("Leave out these rows.", form="COLUMN=VALUE", repeatable=True)
    ] = {}
    columns: Annotated[
        dict[str, str | int],
        about(
            "Read a column (name or number) in a role, such as events=SEU.",
            form="ROLE=NAME",
            repeatable=True,
            also="column",
        ),
        _by_role("ROLE=NAME"),
    ] = {}
    units: Annotated[
        dict[str, str],
        about(
            "The unit of a role, such as let=MeV.cm2/g.",
            form="ROLE=UNIT",
            repeatable=True,
            also="unit",
        ),
        _by_role("ROLE=UNIT"),
    ] = {}
    sheet: Annotated[
        str | int | None, about("The workbook's sheet, by name or number.", form="NAME")
    ] = None
    decimal: Annotated[
        Literal["point", "comma"] | None,
        about("The decimal mark."),
        pydantic.BeforeValidator(_decimal_mark),
    ] = None
    encoding: Annotated[str | None, about("The code page, such as cp1251.", form="NAME")] = None
    skip_lines: Annotated[
        tuple[int, ...],
        about("Line numbers to leave out.", form="N,N"),
        pydantic.BeforeValidator(_line_numbers),
    ] = ()
    extra_cells: Annotated[
        Literal["ignore", "skip"] | None, about("For rows longer than the header.")
    ] = None

    def _table_options(self) -> TableOptions:
        options = self._values(*self._given(*TableFields.model_fields))
        where, exclude = {}, dict(self.exclude)
        for column, values in self.where.items():
            if column.endswith("!"):
                name = column.rstrip("! ")
                exclude[name] = (*exclude.get(name, ()), *values)
            else:
                where[column] = values
        options |= {"where": where, "exclude": exclude}
        return {name: value for name, value in options.items() if value != {}}


def _nested_options(given: object) -> dict[str, object]:
    """From texts such as ``ions.decimal=comma`` and ``ions.units.flux=/m2/s/sr``."""
    if isinstance(given, Mapping):
        return dict(given)
    files: dict[str, dict[str, object]] = {}
    for path, value in pairs_in(given, _FILE_OPTION):
        field, _, rest = path.partition(".")
        option, _, key = rest.partition(".")
        if not option:
            raise Unfit(f" takes {_FILE_OPTION}, such as ions.decimal=comma, got {path!r:.40}.")
        options, option = files.setdefault(field.replace("-", "_"), {}), option.replace("-", "_")
        options[option] = [*several(options.get(option, ())), f"{key}={value}"] if key else value
    return dict(files)


def _options_by_file(given: object) -> dict[str, TableFields]:
    checked = {}
    for field, options in _nested_options(given).items():
        try:
            checked[field] = TableFields.model_validate(options)
        except pydantic.ValidationError as error:
            fault = first_fault(error)
            place = ".".join([field, *map(str, fault["loc"][:1])])
            raise Unfit(f": {explained(fault, place, TableFields.model_fields, None)}") from None
    return checked


class FileOptionFields(Fields):
    _heading = TableFields._heading

    file_options: Annotated[
        dict[str, TableFields],
        about(
            "An option for one file alone, such as sectors.decimal=comma or "
            "ions.units.flux=/m2/s/sr.",
            form=_FILE_OPTION,
            repeatable=True,
        ),
        pydantic.BeforeValidator(_options_by_file),
    ] = {}

    @pydantic.model_validator(mode="after")
    def _options_have_their_files(self) -> Self:
        tables = [
            name
            for name, value in self
            if isinstance(value, InputFile) and name not in ("device", "netlist", "liberty")
        ]
        for field in self.file_options.keys() - set(tables):
            hint = f" {nearest(field, tables)}" if tables else ""
            text = f" names {field!r}, which is not one of the tables given.{hint}"
            raise JaxseeError(Named("file_options"), text, code="no-effect")
        return self

    def _options_for(self, field: str, shared: TableOptions | None = None) -> TableOptions:
        """A file's own options, over those that it shares with others."""
        options = dict(shared or {})
        own = self.file_options[field]._table_options() if field in self.file_options else {}
        for name, value in own.items():
            options[name] = options.get(name, {}) | value if isinstance(value, dict) else value
        return options
