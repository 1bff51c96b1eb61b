"""Sizes past which input is refused at once. Each is well above anything in the archives."""

MB = 2**20

MAX_TEXT_BYTES = 1024 * MB  # one text file, after unpacking
UPLOAD_BYTES = 1024 * MB  # all the files of one upload
UNPACKED_BYTES = 20_480 * MB  # the waveforms in one hole's zip
MAX_LINE_BYTES = 1 * MB  # 52 traces of 1024 samples, as text, take about half of this
PACKING_RATIO = 300  # the largest compression ratio allowed; real logs unpack to under 30 times their size
SMALL_BYTES = 16 * MB  # a file that unpacks to no more than this may have any compression ratio
MAX_TABLE_CELLS = 200_000_000
MAX_DEPTHS = 2_000_000
MAX_SAMPLES = 65_536  # samples in one trace
MAX_RECEIVERS = 512
MAX_SURVEYS = 1000  # surveys or holes in one file
MAX_XML_BYTES = 200 * MB  # a GPX file, or a workbook unpacked; parsed, it takes many times this
MAX_NOTE_LENGTH = 400  # characters kept of each line of a file's header; the rest is cut off, not refused
