"""The stated limits on input, and the sizes that bound memory. docs/input.md lists them."""

LINE_BYTES = 1 << 22
COLUMNS = 100_000
NUMBER_CHARACTERS = 2_000
LABEL_CHARACTERS = 10_000
EXPONENT = 2_000
LEVELS = 1_000_000
RANGES = 100_000
SHEET_ROWS = 1 << 20
SHEET_CELLS = 30_000_000
# An archive may unpack to UNPACKED_BYTES, or to PACKING_RATIO times its size if that is more.
UNPACKED_BYTES = 1 << 26
PACKING_RATIO = 200

CHUNK_BYTES = 1 << 21
BLOCK_ROWS = 1 << 17
# A larger file is read in passes, and parsed columns beyond KEPT_BYTES go to a temporary file.
SMALL_FILE_BYTES = 1 << 24
KEPT_BYTES = 200 << 20
