"""The nowcasts that pysteps exports, which leave unsaid that they are forecasts."""

import xarray as xr

_RAIN = ("precip_intensity", "precip_accum")


def as_cf(dataset: xr.Dataset) -> xr.Dataset:
    """With what pysteps means written out. Any other dataset comes back as it is."""
    if not str(dataset.attrs.get("source")).startswith("pysteps") or "time" not in dataset:
        return dataset
    issue = dataset["time"].attrs | {"standard_name": "forecast_reference_time"}
    dataset = dataset.assign_coords(issue=((), 0, issue))  # its times count from the issue
    for name in set(_RAIN) & set(dataset.data_vars):
        attributes = dict(dataset[name].attrs)
        # Its grid mapping leaves out the shape of the Earth, which can move rain by kilometres.
        if "lat" in dataset and "lon" in dataset:
            attributes.pop("grid_mapping", None)
        if name == "precip_accum":
            attributes["long_name"] = "precipitation in each step"
        dataset[name].attrs = attributes
    return dataset
