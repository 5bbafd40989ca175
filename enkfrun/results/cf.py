"""Describe a Dataset of results as the CF conventions ask."""

from typing import TYPE_CHECKING, Any

from enkfrun import __version__
from enkfrun.grids.fields_file import cf_type
from enkfrun.interfaces.appearance import Appearance

if TYPE_CHECKING:
    from xarray import Dataset

_IN_STATE_UNITS = {
    "rmse": "root mean square error of the ensemble mean",
    "spread": "ensemble standard deviation",
    "mae": "mean absolute error of the ensemble mean",
    "crps": "continuous ranked probability score",
    "best_fit": "least error of any combination of the members",
}
_PURE_NUMBERS = {
    "realization": "number of the independent repeat",
    "member": "number of the ensemble member",
    "cycle": "number of the analysis cycle",
    "scored": "whether the cycle counts in the summary",
    "rms_ratio": "error of the mean over the members' mean error",
    "observations_used": "number of observations assimilated",
    "innovation_ratio": "mean of the squared innovations over their expected variances",
    "inflation_applied": "factor by which the anomalies were inflated",
    "log_score": "log density of the observations, each taken alone",
    "log_likelihood": "joint log density of the observations",
}
_OTHERS = {
    "innovation_rms": "root mean square of one time's observations less their forecasts",
    "estimate_mean": "ensemble mean",
    "estimate_spread": "ensemble standard deviation",
    "estimate_q05": "5% quantile of the estimate",
    "estimate_q95": "95% quantile of the estimate",
    "variable": "variable or parameter",
    "initial": "initial ensemble",
    "final": "ensemble after the last analysis",
}


def as_cf(data: "Dataset", title: str, appearance: Appearance) -> "Dataset":
    """Add attributes and encodings. Every name and every value stays what it was."""
    for name in data.dims:
        # CF wants a numeric axis in order. A sweep's values are in the order they were typed.
        if name in data.indexes and data[name].dtype.kind in "fiuM":
            data = data.sortby(name)
    for name, variable in data.variables.items():
        variable.attrs = _attributes(str(name), variable.dtype.kind, appearance) | variable.attrs
        if variable.dtype.kind in "OU":
            # An axis may not hold strings. As characters it is a label, and xarray reads it alike.
            variable.encoding = {"dtype": "S1", "char_dim_name": f"{name}_length"}
        elif variable.dtype.kind == "M":
            variable.encoding = {"dtype": "f8", "_FillValue": None}
        elif variable.dtype.kind in "iu":
            variable.encoding = {"dtype": cf_type(variable.values)}
        elif name in data.coords:
            variable.encoding = {"_FillValue": None}
    source = f"enkfrun {__version__}"
    history = f"Exported by {source}"
    return data.assign_attrs(Conventions="CF-1.8", title=title, source=source, history=history)


def _attributes(name: str, kind: str, appearance: Appearance) -> dict[str, Any]:
    """A model's units are free text, which CF's `units` may not be. They go in the long name."""
    if kind == "M":
        return {"long_name": "time", "standard_name": "time", "axis": "T"}
    if name in ("time", "model_time"):
        return {"long_name": f"model time ({appearance.time_unit})", "units": "1"}
    stage, _, score = name.partition("_")
    if stage not in ("forecast", "smoothed"):
        stage, score = "analysis", name
    if score in _IN_STATE_UNITS:
        return {"long_name": f"{stage} {_IN_STATE_UNITS[score]} ({appearance.unit})"}
    if score in _PURE_NUMBERS:
        return {"long_name": f"{stage} " * (score != name) + _PURE_NUMBERS[score], "units": "1"}
    return {"long_name": _OTHERS.get(name, name.replace("_", " "))}
