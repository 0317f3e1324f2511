"""Result tables as DataFrames."""

from datetime import date

import pandas as pd

from dimension.report.tables.columns import Listing, Row

_DTYPES: dict[type, str] = {float: "float64", int: "Int64", bool: "boolean", date: "datetime64[s]"}


def make_frame(listing: Listing[Row]) -> pd.DataFrame:
    """A column for each field, of the same type whatever is missing, then the planner's own."""
    table = listing.keyed()
    dtypes = {key: _DTYPES[f.kind] for key, f in listing.fields.items() if f.kind in _DTYPES}
    titles = [column.title for column in table.columns]
    return pd.DataFrame(list(table.rows), columns=titles).astype(dtypes)
