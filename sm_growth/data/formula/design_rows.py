"""The rows of a patsy design as a sparse matrix, since patsy's own is dense."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import patsy
from patsy.categorical import categorical_to_int
from scipy import sparse
from scipy.sparse import csr_array

from ...design.matrices import indicators
from ...numerics import Array


def _crossed(fast: csr_array, slow: csr_array) -> csr_array:
    """Every column of one matrix times every column of the other."""
    widths = np.diff(fast.indptr)
    counts = widths * np.diff(slow.indptr)
    row = np.repeat(np.arange(len(counts)), counts)
    later, earlier = np.divmod(np.arange(len(row)) - (np.cumsum(counts) - counts)[row], widths[row])
    one, other = fast.indptr[row] + earlier, slow.indptr[row] + later
    columns = slow.indices[other].astype(np.int64) * fast.shape[1] + fast.indices[one]
    shape = (len(counts), fast.shape[1] * slow.shape[1])
    return csr_array((fast.data[one] * slow.data[other], (row, columns)), shape=shape)


def _factor_values(info: patsy.FactorInfo, value: Any, count: int) -> Array:
    """Level numbers (-1 where missing), or a matrix of numbers."""
    if info.type == "categorical":
        # patsy refuses a categorical whose levels are not exactly the fitted ones.
        if hasattr(value, "cat") and tuple(value.cat.categories) != info.categories:
            value = value.astype(object)
        codes = categorical_to_int(value, info.categories, patsy.NAAction(), info.factor)
        values = np.asarray(codes)
    else:
        try:
            values = np.asarray(value, dtype=float).reshape(-1, info.num_columns)
        except (TypeError, ValueError) as error:
            raise patsy.PatsyError("it must give numbers, as in the fit", info.factor) from error
    if len(values) != count:
        raise patsy.PatsyError(f"it gives {len(values)} values for {count} rows", info.factor)
    return values


def design_rows(
    info: patsy.DesignInfo, data: pd.DataFrame, given: Mapping[patsy.EvalFactor, Array]
) -> csr_array:
    """The design, with NaN in a row that lacks a value. Factors not ``given`` are evaluated."""
    count = len(data)
    evaluated = {
        factor: given[factor] if factor in given else factor.eval(each.state, data)
        for factor, each in info.factor_infos.items()
    }
    values = {f: _factor_values(each, evaluated[f], count) for f, each in info.factor_infos.items()}
    blocks = []
    for subterm in (subterm for term in info.term_codings.values() for subterm in term):
        block = csr_array(np.ones((count, 1)))
        for factor in subterm.factors:
            contrast = subterm.contrast_matrices.get(factor)
            value = values[factor]
            if contrast is not None:
                value = indicators(value, len(contrast.matrix)) @ csr_array(contrast.matrix)
            block = _crossed(block, csr_array(value))
        blocks.append(block)
    gaps = np.zeros(count, dtype=bool)
    for value in values.values():
        gaps |= value < 0 if value.ndim == 1 else np.isnan(value).any(axis=1)
    matrix = sparse.hstack(blocks, format="csr")
    return csr_array(matrix + indicators(np.where(gaps, 0, -1), matrix.shape[1]) * np.nan)
