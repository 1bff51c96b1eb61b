"""Sizes past which input is refused at once. Each is well above anything in the archives."""

MB = 2**20

TEXT_BYTES = 1024 * MB  # one text file, after unpacking
UPLOAD_BYTES = 1024 * MB  # all the files of one upload
UNPACKED_BYTES = 20_480 * MB  # the waveforms in one hole's zip
LINE_BYTES = 1 * MB  # 52 traces of 1024 samples, as text, take about half of this
PACKING_RATIO = 300  # real logs unpack to under 30 times their size
SMALL_BYTES = 16 * MB  # up to this size, unpacked, a file may be packed at any ratio
TABLE_CELLS = 200_000_000
DEPTHS = 2_000_000
SAMPLES = 65_536
RECEIVERS = 512
SURVEYS = 1000  # in one file
XML_BYTES = 200 * MB  # a GPX file, or a workbook unpacked; parsed, it takes many times this
LONGEST_NOTE = 400  # characters kept of each line of a file's header; the rest is cut off, not refused
