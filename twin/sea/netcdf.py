"""ERA5 NetCDF, in the old layout (packed, `time`) and the new (`valid_time`)."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from plant import InputError
from twin.sea.grid import choose_point, on_land, tidy_point
from twin.sea.names import absent, find, find_waves
from twin.sea.options import SeaOptions
from twin.sea.record import MAX_RECORDS, SeaRecord
from twin.sea.series import Column, to_record

MAX_POINTS = 5_000_000


def read_netcdf(path: Path, engine: str, options: SeaOptions) -> SeaRecord:
    try:
        with xr.open_dataset(path, engine=engine, decode_timedelta=False) as dataset:
            return _read(dataset, options)
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError, LookupError, TypeError, OverflowError) as error:
        cause = str(error).partition("\n")[0][:200]
        raise InputError(f"it is damaged or incomplete NetCDF ({cause}). Download it again.") from None


def _read(dataset: xr.Dataset, options: SeaOptions) -> SeaRecord:
    names = [str(name) for name in dataset.data_vars]
    height, periods = find_waves(names, options)
    time = _time_axis(dataset, options)
    variables = [str(name) for name in dataset.variables]
    at_point, point = dataset, None
    lat, lon = find("lat", variables, options), find("lon", variables, options)
    if lat is not None and lon is not None:
        at_point, point = _select_point(
            dataset, dataset[variables[lat]], dataset[variables[lon]], names[height], options
        )

    def column(place: int) -> Column:
        variable = at_point[names[place]]
        if "expver" in variable.dims:  # final and preliminary ERA5: each is empty where the other is not
            variable = variable.mean("expver", keep_attrs=True)
        variable = variable.squeeze(
            [dim for dim, size in variable.sizes.items() if size == 1 and dim not in time.dims]
        )
        if variable.dims != time.dims:
            raise InputError(
                f"{names[place]!r} varies along {', '.join(map(str, variable.dims)) or 'nothing'}, not "
                f"along {time.name} alone. Save one series of it to a new file."
            )
        return Column(names[place], str(variable.attrs.get("units", "")), variable.to_numpy().astype(float))

    times = time.to_numpy().astype("datetime64[s]")
    columns = {kind: column(place) for kind, place in periods.items()}
    record = to_record(times, column(height), columns, options, lambda row: f"at {times[row]}")
    return replace(record, point=point)


def _time_axis(dataset: xr.Dataset, options: SeaOptions) -> xr.DataArray:
    for name in [options.time_column] if options.time_column else ["valid_time", "time", "TIME"]:
        if name in dataset.variables and dataset[name].ndim == 1 and dataset[name].dtype.kind == "M":
            if dataset[name].size > MAX_RECORDS:
                raise InputError(f"it has over {MAX_RECORDS:,} times. Give a shorter record.")
            if dataset[name].isnull().any():
                raise InputError(f"{name!r} has empty values. Download the file again.")
            return dataset[name]
    raise absent("axis of calendar times", [str(name) for name in dataset.coords], "sea.time_column=NAME")


def _select_point(
    dataset: xr.Dataset, lat: xr.DataArray, lon: xr.DataArray, height: str, options: SeaOptions
) -> tuple[xr.Dataset, tuple[float, float] | None]:
    time_dim = _time_axis(dataset, options).dims[0]
    if time_dim in lat.dims:  # a buoy's track, not a grid
        return dataset, None
    if np.prod([dataset.sizes[dim] for dim in {*lat.dims, *lon.dims}], dtype=float) > MAX_POINTS:
        raise InputError(f"it has over {MAX_POINTS:,} points. Download a smaller area.")
    lat, lon = xr.broadcast(lat, lon)
    lats, lons = (axis.to_numpy().astype(float).ravel() for axis in (lat, lon))
    point = choose_point(lats, lons, options)
    at_point = dataset.isel(dict(zip(lat.dims, np.unravel_index(point, lat.shape), strict=True)))

    def wet() -> NDArray[np.bool_]:
        # Land does not move, so a few times tell, and a global file is not read whole.
        times = np.unique(np.linspace(0, dataset.sizes[time_dim] - 1, 4).astype(int))
        present = dataset[height].isel({time_dim: times}).notnull()
        present = present.any([dim for dim in present.dims if dim not in lat.dims])
        return np.asarray(present.transpose(*lat.dims).to_numpy().ravel())

    if dataset.sizes[time_dim] and at_point[height].load().isnull().all():
        raise on_land(lats, lons, point, wet)
    return at_point, tidy_point(lats[point], lons[point])
