"""Files built from their formats' descriptions, without the package's writers."""

import struct

import numpy as np
import pytest
import xarray as xr


def ramp(depths=5, receivers=8, samples=64):
    """Traces in which each sample spells out its own record, receiver and position."""
    record, receiver, sample = np.indices((depths, receivers, samples))
    return (record * 100_000 + receiver * 1000 + sample).astype("f4")


def ldeo_bytes(depths, traces, order=">", tool=0, mode=4, scale=1.0, dt=10.0, extra=None):
    count, receivers, samples = traces.shape
    header = struct.pack(f"{order}4i", count, samples, receivers, tool)
    header += b"" if mode is None else struct.pack(f"{order}i", mode)
    header += struct.pack(f"{order}3f", 0.1524, scale, dt)
    rows = [[depth, *record.ravel()] for depth, record in zip(depths, traces, strict=True)]
    rows = [{None: row, "first": [row[0], -7, *row[1:]], "last": [*row, -7]}[extra] for row in rows]
    return header.ljust(4 * len(rows[0]), b"\0") + np.array(rows, f"{order}f4").tobytes()


def ldeo_file(path, depths=(100, 100.5, 101, 101.5, 102), traces=None, **header):
    path.write_bytes(ldeo_bytes(depths, ramp(len(depths)) if traces is None else traces, **header))
    return path


def plane_waves(arrivals, depths=1, offsets=(2.7432, 0.1524), receivers=8, dt=10.0, khz=10.0, noise=0.002, mode="mono"):
    """Wavelets with exactly straight moveouts. Each arrival is (amplitude, slowness in µs/m, perhaps by depth)."""
    distance, time = offsets[0] + offsets[1] * np.arange(receivers), dt * np.arange(512)
    traces = np.random.default_rng(0).normal(0, noise, (depths, receivers, 512))
    for amplitude, slowness in arrivals:
        cycles = khz * (time - 200 - np.reshape(slowness, (-1, 1, 1)) * distance[:, None]) / 1000
        traces += np.reshape(amplitude, (-1, 1, 1)) * np.exp(-((cycles / 0.9) ** 2)) * np.sin(2 * np.pi * cycles)
    coords = {"depth": 100 + 0.1524 * np.arange(depths), "receiver": np.arange(receivers) + 1, "time": time}
    coords["offset"] = ("receiver", distance)
    return xr.Dataset(
        {"waveform": (("depth", "receiver", "time"), traces.astype("f4"))}, coords, {"name": "plane", "mode": mode}
    )


def text_file(path, *lines):
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path


def dlis_file(path, channels, depth=(3280.0, 3279.5, 3279.0), parameters=(), axes=False):
    """A DLIS file by dliswriter, on depth in feet. It writes flat arrays, so their shape is patched in afterwards."""
    file = pytest.importorskip("dliswriter").DLISFile()
    part = file.add_logical_file()
    part.add_origin("ORIGIN")
    members = [part.add_channel("TDEP", data=np.array(depth), units="ft")]
    for name, values in channels.items():
        axis = None
        if axes:
            axis = [
                part.add_axis(f"{name}-A", spacing={"value": 20.0, "units": "us"}),
                part.add_axis(f"{name}-B", coordinates=None, spacing={"value": 6.0, "units": "in"}),
            ]
        members.append(part.add_channel(name, data=values.reshape(len(depth), -1), axis=axis))
        members[-1]._set_dimension_from_data = lambda data: None
        members[-1].dimension.value = members[-1].element_limit.value = list(values.shape[:0:-1])
    part.add_frame("MAIN", channels=members, index_type="BOREHOLE-DEPTH")
    for name, value in dict(parameters).items():
        part.add_parameter(name, values={"value": [value], "units": "us"})
    file.write(path, output_chunk_size=2**20)
    return path


def dlis_frames(path, *frames, parameters=None, spacing=None):
    """A DLIS file with a frame for each dict of channels. The first channel is the depth, in metres.

    A channel is its values, or (values, unit); a parameter is (value, unit). ``spacing``, in inches, gives arrays of
    receivers by samples their axes.
    """
    file = pytest.importorskip("dliswriter").DLISFile()
    part = file.add_logical_file()
    part.add_origin("ORIGIN")
    for number, channels in enumerate(frames):
        members = []
        for name, values in channels.items():
            values, unit = values if isinstance(values, tuple) else (np.array(values), None if members else "m")
            data, axis = values.reshape(len(values), -1) if values.ndim > 1 else values, None
            if spacing and values.ndim == 3:
                steps = {"T": {"value": 10.0, "units": "us"}, "R": {"value": spacing, "units": "in"}}
                axis = [part.add_axis(f"{name}-{letter}", spacing=step) for letter, step in steps.items()]
            members.append(part.add_channel(name, data=data, units=unit, axis=axis, dataset_name=f"{name}{number}"))
            if values.ndim == 3:
                members[-1]._set_dimension_from_data = lambda data: None
                members[-1].dimension.value = members[-1].element_limit.value = list(values.shape[:0:-1])
        part.add_frame(f"F{number}", channels=members, index_type="BOREHOLE-DEPTH")
    for name, (value, unit) in (parameters or {}).items():
        part.add_parameter(name, values={"value": [value], "units": unit})
    file.write(path, output_chunk_size=2**20)
    return path
