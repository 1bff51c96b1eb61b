"""Readers and writers of a ship's logs, and of processed cruises.

Start at `logger_files`: each line of a raw log is one of the `timestamps` before one of the `payloads`, or before `nmea`.
`daily_files` joins what was read into streams. `mgd77` reads the archives' forms, and `gpx` is the shortest reader.
"""
