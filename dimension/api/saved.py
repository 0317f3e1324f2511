"""Loading a result that was saved."""

import inspect
import json
from collections.abc import Callable, Mapping
from typing import Any

from dimension.api.over_time import forecast
from dimension.api.questions import check, compare, simulate, size
from dimension.api.result import Result
from dimension.api.tables import ResultTables
from dimension.errors import InputError
from dimension.io.cells.files import File, reread
from dimension.io.plans.reading import read_plan
from dimension.io.saved import read_saved, refuse_damage
from dimension.notes import Note
from dimension.report.render.json import FORMAT, SavedReport

#: The questions that can be asked again of an earlier workbook, which holds all that they need.
_QUESTIONS = {each.__name__: each for each in (size, check, compare, simulate, forecast)}
_KEPT_AS_TEXT = ("start", "budget_per_year", "by", "precision", "budget")


def read_result(path: File) -> ResultTables:
    """Load a saved result as it was, without solving anything.

    Parameters
    ----------
    path
        What `Result.to_json` or `Result.to_excel` wrote, as a file or a binary stream.

    Returns
    -------
    ResultTables
        Its tables and notes. A further note says so if a workbook's plan was edited after it was
        saved. A workbook from before results were kept in it is solved again, with a note.

    Raises
    ------
    InputError
        If the file holds no result, or is damaged.

    Examples
    --------
    >>> import dimension, io
    >>> result = dimension.size(dimension.read_plan("data/regional.toml"))
    >>> _ = result.to_excel(saved := io.BytesIO()), saved.seek(0)
    >>> dimension.read_result(saved).links.equals(result.links)
    True
    """
    saved = read_saved((reopen := reread(path))())
    name, document, notes = saved.path, saved.document, []
    if document is None and saved.command in _QUESTIONS:
        ask: Callable[..., Result] = _QUESTIONS[saved.command]
        result = ask(read_plan(reopen()), **recall_arguments(ask, saved.options))
        document = json.loads(result.to_json())
        cause = "{path}: is of a release that kept no result in a workbook"
        notes.append(Note("solved-again", cause + ", so it was solved again", path=name))
    if document is None or "format" not in document or "meets_targets" not in document:
        fix = "give the JSON or the workbook of a question such as size; read_plan reads a plan"
        raise InputError(f"{name}: holds no result that can be loaded; {fix}")
    if document["format"] != FORMAT:
        raise InputError(f"{name}: is of a later release of dimension; upgrade to read it")
    if saved.is_edited:
        wording = "{path}: its plan was edited after this result was saved; ask again to see how"
        notes.append(Note("plan-edited", wording, path=name))
    with refuse_damage(name):
        report = SavedReport(document, notes)
    return ResultTables(report, [name.absolute()])


def recall_arguments(ask: Callable[..., Result], options: Mapping[str, str]) -> dict[str, Any]:
    """The arguments that repeat a question, from the options that its report lists."""
    given: dict[str, Any] = {name: options.get(name) for name in _KEPT_AS_TEXT}
    given |= {name: int(options[name]) for name in ("years", "seed") if name in options}
    given["utilisation"] = options.get("rule_utilisation")
    given |= {name: options.get(name) == "yes" for name in ("exact", "monthly")}
    given["end_to_end"] = options.get("targets") == "end to end"
    growth = {n.removesuffix(".growth"): v for n, v in options.items() if n.endswith(".growth")}
    given["growth"] = growth or None
    taken = inspect.signature(ask).parameters
    return {name: value for name, value in given.items() if name in taken and value is not None}
