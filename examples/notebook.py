# %% One run. Nothing is written to disk.
import enkfrun

result = enkfrun.run("filter=denkf", "members=40", "localization=none", "cycles=2000")
print(result.summary[["filter", "rmse", "spread", "rms_ratio"]])

# %% Its time series is a DataFrame.
print(result.series.query("scored")[["rmse", "spread"]].describe())

# %% A grid, on every core.
grid = enkfrun.sweep("inflation.r=1.02,1.04,1.08", "localization.length=12,24", "cycles=2000")
print(grid.summary.pivot(index="inflation.r", columns="localization.length", values="rmse"))

# %% The same as an xarray Dataset (pip install 'enkfrun[xarray]').
print(grid.to_xarray()["rmse"].idxmin("inflation.r").to_pandas())
