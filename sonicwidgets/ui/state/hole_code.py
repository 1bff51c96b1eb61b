"""The script in a hole's Code tab."""

from typing import Any

import xarray as xr

from .base import to_plain
from .codegen import Variable, call, script


def hole_code(state: Any) -> str:
    """Return the script that reproduces a `HoleState`'s view and numbers."""
    view = state.view_state()
    options = {name: to_plain(value) for name, value in state.picking_options.items()}
    lines = []
    for name in ("radius", "density"):
        if isinstance(log := getattr(state, name), xr.DataArray):
            lines.append(state.origin.assignment(name, log))
            options[name] = view[name] = Variable(name)
    if (logs := state.logs_origin) is not None:
        lines += [logs.preamble(), f"logs = {logs.open_expression()}" if logs.user_data is None else ""]
        options["logs"] = Variable("logs")
        view["logs"] = logs.source
    lines += [f"run = {_open_expression(state, state.pass_, state.mode)}", f"frame = sw.at_depth(run, {view['depth']})"]
    if state.band:
        lines.append(f"frame = sw.bandpass(frame, {view['band']})")
    if not state.can_pick:
        return script(state.origin, view, *lines)

    def picking(pass_: str) -> str:
        chosen = {"pass_": pass_} if state.origin.user_data is not None and len(state.runs.modes) > 1 else {}
        whole = "run" if state.runs.modes == {pass_: [state.mode]} else _open_expression(state, pass_, None)
        log = call("slowness_log", whole, **chosen, **options)
        return call("apply_corrections", log, "corrections") if state.corrections else log

    if state.corrections:
        lines.append(f"corrections = {view['corrections']}")
        view["corrections"] = Variable("corrections")
    window, measured = state.window, "frame"
    if state.faulty_receivers:
        chosen = {name: options[name] for name in ("drop_receivers", "flip_receivers") if name in options}
        measured = f"sw.at_depth({call('repair_waveforms', 'run', **chosen)}, {view['depth']})"
        measured = f"sw.bandpass({measured}, {view['band']})" if state.band else measured
    lines += [f"coherence = sw.coherence({measured}, window={window})", f"log = {picking(state.pass_)}"]
    merging = state.comparing and state.compare == "merged"
    if state.comparing:
        others = [picking(name) for name in state.runs.modes if name != state.pass_]
        lines.append(f"passes = [{', '.join(['log', *others])}]")
        lines.append("" if state.compare == "overlaid" else "matched = sw.align_passes(passes)")
        lines.append("merged = sw.merge_passes(passes)" if merging else "")
    if state.synthetic and not state.seismogram_problem:
        log = "merged" if merging else "log"
        lines.append(f"synthetic = {call('synthetic_seismogram', log, frequency=to_plain(state.frequency))}")
    return script(state.origin, view, *lines)


def _open_expression(state: Any, pass_: str, mode: str | None) -> str:
    """Return the expression that opens one mode of a pass or, with None, all of them."""
    origin, offsets = state.origin, state.offsets
    if origin.user_data is None:
        # A file reader returns every mode by default, but `load` does not.
        every_mode = "all" if origin.catalogued else None
        chosen = {"pass_": pass_, "mode": mode or every_mode, "offsets": offsets}
        return origin.open_expression(**{name: value for name, value in chosen.items() if value})
    is_tree = isinstance(origin.user_data, xr.DataTree) and not origin.user_data.is_leaf
    if is_tree and not mode:
        if offsets is None:
            return "data"
        return f"data.map_over_datasets(lambda run: {call('with_offsets', 'run', repr(offsets))} if run else run)"
    run = f"data['{pass_}/{mode}'].to_dataset()" if is_tree else "data"
    return run if offsets is None else call("with_offsets", run, repr(offsets))
