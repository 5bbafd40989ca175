"""The LETKF of an ocean's files as one would write it by hand. Give it one thread of BLAS."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy.interpolate import interpn
from scipy.spatial import KDTree

FIELDS, LENGTH, RADIUS = ("temp", "salt", "ssh"), 2000, 6371


def unit_vectors(latitudes: np.ndarray, longitudes: np.ndarray) -> np.ndarray:
    north, east = np.radians(latitudes), np.radians(longitudes)
    return np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], -1)


def taper(distances: np.ndarray) -> np.ndarray:
    """Gaspari and Cohn (1999), eq. 4.10."""
    z = np.maximum(2 * distances / LENGTH, 1e-9)
    outer = (2 - z) ** 4 * (z * (2 * z + 4) - 1) / (24 * z)
    return np.where(z < 1, 1 + z * z * (-5 / 3 + z * (5 / 8 + z * (1 / 2 - z / 4))), outer)


def main(case: Path, output: Path) -> None:
    paths = sorted(case.glob("prior/*.nc"))
    members, table = list(map(xr.load_dataset, paths)), pd.read_csv(case / "observations.csv")
    lat, lon, k = members[0]["lat"].to_numpy(), members[0]["lon"].to_numpy(), len(members)
    layers = [
        [each[name].to_numpy().reshape(-1, len(lat), len(lon)) for name in FIELDS]
        for each in members
    ]
    states = np.stack([np.concatenate(each) for each in layers]).transpose(2, 3, 0, 1).astype(float)
    surface = np.concatenate([states[..., 0], states[:, :1, :, 0]], axis=1)
    predicted = interpn((lat, np.append(lon, 360)), surface, (table["lat"], table["lon"] % 360))
    errors = table["std"].to_numpy()
    seen = (predicted - predicted.mean(axis=1, keepdims=True)) / errors[:, None]
    innovations = (table["value"].to_numpy() - predicted.mean(axis=1)) / errors
    places = unit_vectors(table["lat"], table["lon"])
    tree, columns = KDTree(places), unit_vectors(*np.meshgrid(lat, lon, indexing="ij"))
    for column in map(tuple, np.argwhere(np.isfinite(states[:, :, 0, 0]))):
        near = np.array(
            tree.query_ball_point(columns[column], 2 * np.sin(LENGTH / RADIUS / 2)), int
        )
        distances = RADIUS * np.arccos(np.minimum(places[near] @ columns[column], 1))
        weighted = seen[near].T * taper(distances)
        values, modes = np.linalg.eigh(weighted @ seen[near] + (k - 1) * np.eye(k))
        shift = modes @ (weighted @ innovations[near] @ modes / values)
        mean = states[column].mean(axis=0)
        transform = modes * np.sqrt((k - 1) / values) @ modes.T + shift
        states[column] = mean + transform @ (states[column] - mean)
    ends = np.cumsum([len(each) for each in layers[0]])[:-1]
    for path, member, state in zip(paths, members, states.transpose(2, 3, 0, 1), strict=True):
        for name, array in zip(FIELDS, np.split(state, ends), strict=True):
            member[name].data = array.reshape(member[name].shape)
        member.to_netcdf(output / path.name)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
