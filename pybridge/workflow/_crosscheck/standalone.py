"""The R script, with its data, that reproduces a record's R column without Python."""

import pandas as pd

from pybridge._core.errors import DataError
from pybridge._core.storage import FORMAT_VERSION
from pybridge.io._export import table_to_csv
from pybridge.workflow._crosscheck import provenance
from pybridge.workflow._crosscheck.check import RCall
from pybridge.workflow._crosscheck.result import CrosscheckResult

OWN_CODE_FILE = "own_code.R"
STANDALONE_FILES = ("reproduce.R", "data.csv", "inputs.csv", "expected.csv", OWN_CODE_FILE)

_PREAMBLE = f"""\
# pybridge stand-alone cross-check, format version {FORMAT_VERSION}
#
# Run `Rscript reproduce.R`. It repeats the record's R calls on data.csv, prints each value beside the recorded
# one, and exits with status 1 if any differs. It needs the R packages survival and compound.Cox.
"""


def standalone_files(result: CrosscheckResult) -> dict[str, str]:
    """File names with their contents."""
    if provenance.script_hashes() != result.script_sha256:
        raise DataError(
            "The R scripts have changed since this cross-check was made. Run it again to write it."
        )
    parts = [
        f"# ==== {path.name} (SHA-256 {result.script_sha256[path.name]}) ====\n\n{path.read_text('utf-8')}"
        for path in provenance.record_scripts()
    ]
    inputs = [(call.name, *entry) for call in result.r_calls for entry in _inputs(call)]
    expected = [
        (check.name, each.quantity, each.r_call, each.r_field, each.r_position, each.r, each.tolerance)
        for check in result.checks
        for each in check.comparisons
    ]
    columns = ["check", "quantity", "call", "field", "position", "recorded", "tolerance"]
    return {
        "reproduce.R": "\n".join([_PREAMBLE, *parts]),
        "data.csv": _table(pd.DataFrame(dict(result.rows))),
        "inputs.csv": _table(pd.DataFrame(inputs, columns=["call", "argument", "value"], dtype=object)),
        "expected.csv": _table(pd.DataFrame(expected, columns=columns)),
    } | ({OWN_CODE_FILE: result.own_code.text} if result.own_code else {})


def _inputs(call: RCall) -> list[tuple[str, object]]:
    arguments = {"function": [call.function]} | {
        name: values.tolist() for name, values in call.arguments.items()
    }
    if call.subsample is not None:
        arguments["subsample"] = call.subsample.tolist()
    if "file" in arguments:
        arguments["file"] = [OWN_CODE_FILE]
    return [(name, value) for name, values in arguments.items() for value in values]


def _table(frame: pd.DataFrame) -> str:
    return f"# pybridge cross-check table: format version {FORMAT_VERSION}\n{table_to_csv(frame)}"
