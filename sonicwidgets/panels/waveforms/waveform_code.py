"""The waveform explorer's Code tab."""

from ...datasets.catalogue import find_entry
from ..live.recipes import call, script
from .waveform_state import SEARCH, WaveformState


def waveform_code(state: WaveformState) -> str:
    """The Python that gives this view, and the numbers in it."""
    view = state.view_state()
    run = _opening(state, state.pass_, state.mode)
    lines = [f"run = {run}", f"frame = sw.at_depth(run, {view['depth']})"]
    if state.band:
        lines.append(f"frame = sw.bandpass(frame, {view['band']})")
    if not (state.has_array and state.has_offsets):
        return script(state.origin, view, *lines)
    lines += ["coherence = sw.coherence(frame)", f"log = {_picking(state, state.pass_, run)}"]
    if state.corrections:
        lines += [f"corrections = {view['corrections']}", "log = sw.apply_corrections(log, corrections)"]
    if state.comparing:
        others = [_picking(state, name, run) for name in state.pass_names if name != state.pass_]
        if state.corrections:
            others = [call("apply_corrections", other, "corrections") for other in others]
        lines.append(f"passes = [{', '.join(['log', *others])}]")
        if state.compare != "overlaid":
            lines.append("matched = sw.align_passes(passes)")
        if state.merging:
            lines.append("merged = sw.merge_passes(passes)")
    if state.synthetic:
        log = "merged" if state.merging else "log"
        lines.append(f"synthetic = {call('synthetic_seismogram', log, frequency=state.frequency)}")
    return script(state.origin, view, *lines)


def _opening(state: WaveformState, pass_: str, mode: str | None) -> str:
    """The code that opens one mode of a pass or, with None, all of them."""
    origin, offsets = state.origin, state.view_state().get("offsets")
    if origin.source is None:
        data = f"data['{pass_}/{mode}'].to_dataset()" if mode and len(state.runs) > 1 else "data"
        return call("with_offsets", data, repr(offsets)) if offsets else data
    if not mode and origin.catalogued:
        mode = "all"  # a reader gives every mode unasked, but `load` does not
    chosen = {"pass_": pass_, "offsets": offsets, "mode": mode}
    return origin.opening("open_waveforms", **{name: value for name, value in chosen.items() if value})


def _picking(state: WaveformState, pass_: str, run: str) -> str:
    """The code that picks a pass. ``run`` is that which opened the run on show."""
    view, origin = state.view_state(), state.origin
    hole: dict[str, object] = {name: view[name] for name in ("radius", "density", "fluid_speed") if name in view}
    hole |= {argument: view[name] for name, argument in SEARCH.items() if name in view}
    if origin.source is None and len(state.runs) > 1:
        hole["pass_"] = pass_
    logs = []
    if origin.logs:
        reader = "load" if find_entry(origin.logs) else "read_logs"
        logs = [f"logs={call(reader, repr(origin.logs))}"]
    whole = _opening(state, pass_, None)
    return call("slowness_log", "run" if whole == run else whole, *logs, **hole)
