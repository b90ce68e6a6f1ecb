"""Any of the procedures, from tables to one report."""

import os
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from typing import Any

from attrs import evolve

from popbridge.demography.published import check_choice
from popbridge.errors import MENTION, Note, Place, PopbridgeError, about, in_file, warning
from popbridge.formats.writing import write
from popbridge.io.files import StrPath
from popbridge.io.grid.options import NO_OPTIONS, TableOptions
from popbridge.methods.mortpak.from_tables import censuses, death_rates, model_life_tables, surveys
from popbridge.methods.mortpak.from_tables.input_tables import ProcedureRun
from popbridge.methods.mortpak.from_tables.report import Findings, Report, merged
from popbridge.methods.mortpak.from_tables.settings import Procedure
from popbridge.tables import TableSource, table_name
from popbridge.tables.kinds.life_table_file import STANDARD_OUTPUT, sex_of_file, write_life_tables

PROCEDURES = {
    name: one
    for module in (death_rates, model_life_tables, surveys, censuses)
    for name, one in vars(module).items()
    if isinstance(one, Procedure)
}
# Faults that name an argument because of its value, and not to ask for it.
_ABOUT_A_VALUE = ("out-of-range", "wrong-length", "unknown-name", "year-not-covered", "inconsistent-values")


def run(
    procedure: str,
    tables: TableSource | Sequence[TableSource] = (),
    *,
    options: TableOptions = NO_OPTIONS,
    output: StrPath | None = None,
    overwrite: bool = False,
    **settings: Any,
) -> Report:
    """Run a procedure on tables, as `popbridge mortpak` does. If any table is faulty, nothing is saved.

    Args:
        procedure: One of the twenty names, such as "qfive".
        tables: A path or a DataFrame, or a list of them, with the columns that the command reads. MATCH,
            CORMOR and COMBIN need none.
        options: The year, area, sheet, decimal mark or encoding to use when reading a table.
        output: Save the life tables to this .f or .m file; for PROJCT, the projection in any format.
        overwrite: Replace an existing file.
        **settings: The command's flags, in the same units: `mean_age=27` for its mean age. A further table,
            such as `mortality_pattern`, is a path or a DataFrame. A date is a `datetime.date`, a decimal
            year or text; a month or a year without a day means its middle.

    >>> report = run("qfive", "fixtures/mortpak/children.csv", date="1974-04", sex="female", family="cd-west")
    >>> report.rows[3]["age"], round(report.rows[3]["e0"])
    (30, 55)
    """
    procedure = procedure.lower()
    check_choice("procedure", procedure, PROCEDURES)
    declared = PROCEDURES[procedure]
    if options.sex:
        raise PopbridgeError("give the sex as `sex=`, not in `options=`", code="conflicting-arguments")
    settings = {name: value for name, value in settings.items() if value is not None}
    _check_settings(procedure, settings)
    sources = list(tables) if isinstance(tables, Sequence) and not isinstance(tables, str) else [tables]
    saved_sex = _saved_sex(procedure, output, len(sources), settings.get("sex"))
    given = dict(settings)
    if saved_sex and "sex" in declared.settings and declared.settings["sex"].in_extension:
        given["sex"] = given.get("sex") or saved_sex
    findings, notes, faults = [], list[Note](), list[Note]()
    for number, source in enumerate(sources or [None], 1):
        job = ProcedureRun(source, options, declared.settings, given, output is not None)
        name = "" if source is None else table_name(source)
        # The parts of one file, and DataFrames, need names that tell them apart.
        if isinstance(source, str | os.PathLike):
            name = os.fspath(source)
        elif len(sources) > 1:
            name += f" {number}"
        try:
            with in_file(name) if name else nullcontext():
                found = declared.compute(job)
        except PopbridgeError as error:
            faults += (_without_blame(fault, settings) for fault in error.faults)
            continue
        findings.append((name, found))
        notes += about(name, (*job.notes, *found.notes)) if name else (*job.notes, *found.notes)
    if faults:
        raise PopbridgeError(dict.fromkeys(faults))
    if output is not None:
        notes += _save([found for _, found in findings], output, saved_sex, overwrite)
    return merged(findings, notes)


def _check_settings(procedure: str, settings: Mapping[str, Any]) -> None:
    known = PROCEDURES[procedure].settings
    for name in sorted(settings.keys() - known):
        raise PopbridgeError(
            f"{procedure} has no `{name}=`; it takes {', '.join(known)}", code="unknown-name"
        )
    for name, one in known.items():
        if one.required and name not in settings:
            raise PopbridgeError(f"{procedure} needs `{name}=`", code="missing-argument")


def _saved_sex(procedure: str, output: StrPath | None, count: int, sex: str | None) -> str | None:
    """The sex of the life tables to save, where it is known beforehand."""
    if output is None:
        return None
    declared = PROCEDURES[procedure]
    if declared.saves is None:
        raise PopbridgeError(f"{procedure} gives no life table for `output=`", code="argument-not-used")
    if declared.saves == "projection" and count > 1:
        raise PopbridgeError(
            "`output=` can save only one projection; give one base population", code="conflicting-arguments"
        )
    # ORPHAN and WIDOW take no `sex`: their life tables are of the relatives.
    if declared.saves == "projection" or (output == STANDARD_OUTPUT and "sex" not in declared.settings):
        return None
    return sex_of_file(output, None if sex == "both" else sex)


def _without_blame(fault: Note, settings: Mapping[str, Any]) -> Note:
    """A value that came from a column goes by its bare name, since no such argument was given."""
    if fault.code not in _ABOUT_A_VALUE:
        return fault
    cause, mark, advice = fault.message.partition("; ")
    cause = MENTION.sub(lambda one: one[0] if one[1] in (None, *settings) else one[1], cause)
    return evolve(fault, message=cause + mark + advice)


def _save(findings: list[Findings], output: StrPath, sex: str | None, overwrite: bool) -> list[Note]:
    if findings[0].projection:
        return list(write(findings[0].projection, output, overwrite=overwrite))
    sex, place = sex_of_file(output, sex or findings[0].sex), Place(os.fspath(output))
    if wrong := [found.sex for found in findings if found.sex not in (None, "both", sex)]:
        raise PopbridgeError(
            f"the file's extension is for {sex}s, but the life table is for {wrong[0]}s",
            place,
            code="conflicting-arguments",
        )
    with in_file(os.fspath(output)):
        # The same table twice, as from two equal estimates, is one column.
        tables = {table.Lx.tobytes(): table for found in findings for table in found.tables(sex)}
    notes = write_life_tables(list(tables.values()), output, sex=sex, overwrite=overwrite)
    if any(found.sex == "both" for found in findings):
        message = (
            f"the estimates are for both sexes together, but they were saved as {sex} life tables with the "
            f"same life expectancies; for {sex} estimates, give the data of that sex and `sex='{sex}'`"
        )
        notes.append(warning("both-sexes-saved-as-one", message, place))
    return notes
