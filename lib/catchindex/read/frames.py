"""Tables whose columns have types: data frames, Parquet and SAS files."""

import hashlib
import io

import numpy as np
import pandas as pd
import pyarrow as pa

from catchindex.errors import DataError
from catchindex.read import limits
from catchindex.read.cells import Cells, heading, tidy
from catchindex.read.sheet import Sheet

_SAS_TIMES = ("TIME", "TIMEAMPM", "HHMM", "TOD", "E8601TM")


def read_frame(frame: pd.DataFrame, name: str) -> Sheet:
    """A caller's data frame. Its rows go by their labels if those are whole numbers, else by position."""
    if not isinstance(frame, pd.DataFrame):
        raise DataError(f"{name} must be a pandas DataFrame, not {type(frame).__name__}.")
    labelled = pd.api.types.is_integer_dtype(frame.index) and frame.index.is_unique and not frame.index.hasnans
    rows = frame.index.to_numpy(dtype=np.int64) if labelled else np.arange(len(frame))
    sheet = _sheet(frame, name, f"a data frame, with rows by {'label' if labelled else 'position from 0'}")
    sheet.rows = rows
    digest = hashlib.sha256(repr(sheet.header).encode())
    for at in range(len(sheet.header)):
        column = frame.iloc[:, at] if at < frame.shape[1] else None
        if column is not None and isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf":
            digest.update(column.to_numpy().tobytes())
        else:
            cells = sheet.cells(at)
            digest.update(cells.codes.tobytes() + "\n".join(cells.text.to_pylist()).encode())
    sheet.sha256 = digest.hexdigest()
    return sheet


def read_parquet(content: bytes, name: str) -> Sheet:
    """A Parquet file."""
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(pa.BufferReader(content))
        limits.refuse_past(limits.MAX_ROWS, file.metadata.num_rows, "rows", name)
        unpacked = sum(file.metadata.row_group(at).total_byte_size for at in range(file.num_row_groups))
        limits.refuse_past(limits.MAX_BYTES, unpacked, "bytes unpacked", name)
        frame = file.read().to_pandas(ignore_metadata=True, integer_object_nulls=True)
    except (pa.ArrowException, OSError) as error:
        raise DataError(f"{name} cannot be read as Parquet ({error}). Write it again.") from None
    return _sheet(frame, name, "a Parquet file")


def read_sas(content: bytes, name: str, encoding: str | None) -> Sheet:
    """A SAS data set."""
    try:
        with pd.read_sas(io.BytesIO(content), format="sas7bdat", encoding="latin-1", iterator=True) as reader:
            declared = reader.inferred_encoding
        encoding = encoding or ("latin-1" if declared.startswith("unknown") else declared)
        with pd.read_sas(io.BytesIO(content), format="sas7bdat", encoding=encoding, iterator=True) as reader:
            limits.refuse_past(limits.MAX_ROWS, reader.row_count, "rows", name)
            frame = reader.read()
            if len(frame) != reader.row_count:
                raise ValueError(f"{len(frame):,} of its {reader.row_count:,} rows are there")
            for column in reader.columns:
                if column.format in _SAS_TIMES and len(frame):
                    frame[column.name] = pd.to_timedelta(frame[column.name], unit="s")
    except DataError:
        raise
    except Exception as error:  # pandas reports a damaged file with errors of many types
        raise DataError(
            f"{name} cannot be read as a SAS data set ({error}). Export it as CSV, or set encoding in [data]."
        ) from None
    sheet = _sheet(frame, name, f"a SAS data set in {encoding}")
    sheet.date_origin = "sas"
    return sheet


def _sheet(frame: pd.DataFrame, name: str, read_as: str) -> Sheet:
    if frame.empty:
        raise DataError(f"{name} has no rows of data. Give a table that has some.")
    # A shallow copy is enough to keep the caller's later edits out, since pandas copies on write.
    frame = frame.copy(deep=False)
    header = [heading(title) for title in frame.columns]
    indexed = [at for at, title in enumerate(frame.index.names) if title and heading(title) not in header]

    def load(at: int) -> Cells:
        if at < frame.shape[1]:
            return _cells(frame.iloc[:, at])
        return _cells(pd.Series(frame.index.get_level_values(indexed[at - frame.shape[1]])))

    header += [heading(frame.index.names[at]) for at in indexed]
    return Sheet(name, header, np.arange(len(frame)) + 1, load, read_as)


def _cells(column: pd.Series) -> Cells:
    if pd.api.types.is_object_dtype(column):
        try:
            return Cells.of_objects(column)
        except TypeError:  # cells that hold lists and the like
            return Cells.of_objects(column.map(str))
    try:
        codes, distinct = pd.factorize(column)
    except (TypeError, pa.ArrowException):
        return Cells.of_objects(map(str, column))
    if isinstance(distinct, pd.CategoricalIndex):
        distinct = distinct.categories.take(distinct.codes)
    kind = distinct.dtype.kind
    if kind in "iuf":
        values = pa.array(distinct.to_numpy(dtype=getattr(distinct.dtype, "numpy_dtype", None)))
        text, typed, order = values.cast(pa.string()), np.ones(len(values), dtype=bool), None
    elif isinstance(distinct, pd.DatetimeIndex):
        local = distinct.tz_localize(None).round("s")
        spelt = np.datetime_as_string(local.to_numpy(), "D" if local.is_normalized else "s")
        text, typed, order = pa.array(spelt, pa.string()), np.zeros(len(local), dtype=bool), None
    elif isinstance(distinct.dtype, pd.StringDtype):
        text = tidy(pa.array(distinct.to_numpy(dtype=object), pa.string()))
        typed, order = np.zeros(len(text), dtype=bool), None
    else:
        cells = Cells.of_objects(distinct)
        text, typed, order = cells.text, cells.typed, cells.codes
    missing = codes < 0
    if order is not None and len(order):
        codes = order[codes]
    if missing.any():
        codes = np.where(missing, len(text), codes)
        text, typed = pa.concat_arrays([text, pa.array([""])]), np.append(typed, True)
    return Cells(codes.astype(np.int32), text, typed)
