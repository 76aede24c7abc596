"""Data frames of pandas, polars and Arrow, and Parquet files, as a `Table`."""

import base64
import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pandas.api import types

from spikeslab.tables import cells
from spikeslab.tables.messages import quoted
from spikeslab.tables.packing import Allowance, unpacking
from spikeslab.tables.table import Column, Table


def from_frame(frame: pd.DataFrame) -> Table:
    """A pandas frame as a table. Its numeric columns keep their types."""
    names = [cells.tidy(str(name)) for name in frame.columns.tolist()]
    return Table(names, list(_columns(frame)), frame.index)


def from_values(values: Any, name: str) -> Table:
    """A value for each row, in any container, as a table of one column with rows from 0."""
    if isinstance(values, pd.DataFrame) and values.shape[1] == 1:
        values = values.iloc[:, 0]
    if not isinstance(values, pd.Series | pd.Categorical):
        array = np.ma.asarray(values)
        if array.ndim != 1 and array.shape[1:] != (1,):
            raise ValueError(f"{name} must have one value for each row; got shape {array.shape}")
        plain = array.data.astype(np.float64) if array.dtype.kind in "iuf" else array.data
        values = pd.Series(np.ravel(plain)).mask(np.ma.getmaskarray(array).ravel())
    return from_frame(pd.Series(values).reset_index(drop=True).to_frame(name))


def arrow_to_pandas(data: Any) -> pd.DataFrame:
    """Anything that offers Arrow's stream interface, such as a polars frame, as a pandas frame."""
    table = data if isinstance(data, pa.Table) else pa.table(data)
    for j, field in enumerate(table.schema):
        # pandas takes neither the unsigned codes nor the string views of polars' categories.
        if pa.types.is_dictionary(field.type):
            values = field.type.value_type
            values = pa.large_string() if values == pa.string_view() else values
            column = table.column(j).cast(pa.dictionary(pa.int64(), values))
            table = table.set_column(j, field.name, column)
    return table.to_pandas()


def read_parquet(data: bytes) -> pd.DataFrame:
    """The frame in a Parquet file, with its rows numbered from 1."""
    import pyarrow.parquet

    with unpacking("the Parquet file cannot be read"):
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(data))
        _check_size(data, file.metadata)
        (table := file.read()).validate(full=True)
        frame = arrow_to_pandas(table)
        # Arrow restores categories of text only. The schema that was written names the others.
        written = (file.metadata.metadata or {}).get(b"ARROW:schema")
        schema = pa.ipc.read_schema(pa.py_buffer(base64.b64decode(written))) if written else ()
    # A named index is a column in the CSV file that pandas writes, so it is one here too.
    if index := [name for name in frame.index.names if name not in (None, *frame.columns)]:
        frame = frame.reset_index(index)
    if coded := {field.name for field in schema if pa.types.is_dictionary(field.type)}:
        frame = frame.astype({name: "category" for name in frame if str(name) in coded})
    return frame.set_axis(pd.RangeIndex(1, len(frame) + 1))


def _check_size(data: bytes, metadata: Any) -> None:
    """Refuse a Parquet file whose runs and dictionaries stand for too much."""
    import pyarrow.parquet

    allowance, size, texts = Allowance(len(data)), 0, set()
    for group in map(metadata.row_group, range(metadata.num_row_groups)):
        for chunk in map(group.column, range(group.num_columns)):
            size += max(8 * chunk.num_values, chunk.total_uncompressed_size)
            if chunk.physical_type == "BYTE_ARRAY":
                texts.add(chunk.path_in_schema)
    allowance.check(size)
    coded = pyarrow.parquet.ParquetFile(pa.BufferReader(data), read_dictionary=list(texts))
    for column in coded.read(list(texts)).columns if texts else ():
        for part in column.chunks if pa.types.is_dictionary(column.type) else ():
            size += pc.sum(pc.binary_length(part.dictionary).take(part.indices)).as_py() or 0
    allowance.check(size)


def _columns(frame: pd.DataFrame) -> Iterator[Column]:
    """Neighbours of one numeric type come out together: a Series each is slow in a wide frame."""
    stop = 0
    for dtype, run in itertools.groupby(frame.dtypes):
        start, stop = stop, stop + len(list(run))
        part = frame.iloc[:, start:stop]
        if isinstance(dtype, np.dtype) and dtype.kind in "iuf":
            yield from part.to_numpy().T
        else:
            yield from (_column(series) for _, series in part.items())


def _column(series: pd.Series) -> Column:
    if series.dtype == pd.ArrowDtype(pa.string_view()):  # pandas can do little else with it
        return series.array.__arrow_array__().cast(pa.large_string())
    dtype = series.dtype
    if isinstance(dtype, pd.ArrowDtype) and pa.types.is_dictionary(dtype.pyarrow_dtype):
        return arrow_to_pandas(pa.table({"": pa.array(series)})).iloc[:, 0].array
    if isinstance(dtype, pd.CategoricalDtype):
        return series.array
    if dtype.kind == "m" or types.infer_dtype(series) in ("timedelta", "timedelta64"):
        days = pd.to_timedelta(series.astype(object) if dtype.kind == "O" else series)
        return (days / pd.Timedelta(days=1)).to_numpy(dtype=np.float64, na_value=np.nan)
    if types.is_complex_dtype(dtype):
        raise TypeError(f"column {quoted(series.name)} holds complex numbers")
    if types.is_numeric_dtype(dtype) and not types.is_bool_dtype(dtype):
        return series.to_numpy(dtype=np.float64, na_value=np.nan)
    texts = series.astype(str).to_numpy(dtype=object)
    return pa.chunked_array([pa.array(texts, pa.large_string(), mask=series.isna().to_numpy())])
