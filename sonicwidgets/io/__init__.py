"""Reading and writing files.

Start at `formats`, the table of every format. `open_waveforms`, `read_logs` and `read_underway` look a file up in it and
call its reader, in ``waveforms/``, ``logs/`` or ``underway/``. `export` does the same for writing. Each reader
is given an `InputFile`, and all text comes through ``text/``.
"""
