"""The side of pyarrow and openpyxl in python.rs. The argument names the function to run."""

import sys
import zipfile
from datetime import date, datetime, time, timezone
from decimal import Decimal
from pathlib import Path
from uuid import UUID

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
from openpyxl.utils.datetime import CALENDAR_MAC_1904

UTC = timezone.utc
LOCAL, INSTANT = pa.timestamp("us"), pa.timestamp("us", "UTC")


def check(found, expected, what):
    if found != expected:
        sys.exit(f"{what}: found {found!r}, expected {expected!r}")


def read_our_parquet():
    noon, midnight = datetime(2000, 1, 1, 12, tzinfo=UTC), datetime(2000, 1, 1, tzinfo=UTC)
    columns = {
        "id": (pa.int32(), 1, 2),
        "flag": (pa.bool_(), True, None),
        "tiny": (pa.int8(), -128, 0),
        "small": (pa.int16(), -2, 0),
        "big": (pa.int64(), -(2**63), None),
        "byte": (pa.uint8(), 255, 0),
        "word": (pa.uint16(), 65535, 0),
        "long": (pa.uint32(), 2**32 - 1, 0),
        "huge": (pa.uint64(), 3, 0),
        "narrow": (pa.float32(), 0.10000000149011612, 0),
        "wide": (pa.float64(), 1e300, None),
        "money": (pa.decimal128(14, 3), Decimal("-1234.500"), None),
        "letter": (pa.string(), "é", None),
        "text": (pa.string(), "=1+1", None),
        "bytes": (pa.binary(), b"\xfb\xff", None),
        "mood": (pa.string(), "=cross", None),
        "uuid": (pa.uuid(), UUID(int=255), UUID(int=0)),
        "day": (pa.date32(), date(2024, 2, 29), None),
        "clock": (pa.time64("us"), time(1, 2, 3, 400), time()),
        "local": (LOCAL, datetime(2021, 1, 1, 12, 30), datetime(2021, 1, 1)),
        "instant": (INSTANT, datetime(2021, 1, 1, 0, 0, 0, 500000, UTC), datetime(2021, 1, 1, tzinfo=UTC)),
        "time_day": (pa.date32(), date(1850, 12, 31), date(2000, 1, 1)),
        "time_instant": (INSTANT, noon, midnight),
        "jiff_local": (LOCAL, datetime(1969, 12, 31, 23, 59, 59, 999999), datetime(2000, 1, 1)),
        "jiff_instant": (INSTANT, noon, midnight),
        "document": (pa.json_(), '{"a":null}', None),
        "typed": (pa.json_(), "[1,false]", None),
        "list": (pa.list_(pa.string()), ["x", None], []),
    }
    for codec in ["snappy", "gzip", "zstd"]:
        file = pq.ParquetFile(f"{codec}.parquet")
        check(file.metadata.row_group(0).column(0).compression, codec.upper(), "the codec")
        table = file.read()
        check(table.column_names, list(columns), "the columns")
        for name, (kind, *values) in columns.items():
            field = table.schema.field(name)
            check((field.type, field.nullable), (kind, None in values or name == "list"), name)
            if kind == INSTANT:
                # As Arrow's own values, so that no database of time zones is needed.
                check(table[name].chunk(0), pa.array(values, kind), name)
            else:
                check(table[name].to_pylist(), values, name)
    pq.write_table(table, "theirs.parquet")


def read_our_workbook():
    workbook = openpyxl.load_workbook("ours.xlsx")
    check(workbook.sheetnames, ["everything"], "the sheets")
    sheet = workbook.active
    check((sheet.freeze_panes, sheet.auto_filter.ref), ("A2", "A1:AB3"), "the pane and the filter")
    check({cell.font.bold for cell in sheet[1]}, {True}, "the header's weight")
    cells = {header.value: cell for header, cell in zip(sheet[1], sheet[2])}
    for name, expected in {
        "id": ("n", 1, "0"),
        "flag": ("b", True, '"TRUE";"TRUE";"FALSE"'),
        "big": ("s", "-9223372036854775808", "@"),
        "long": ("n", 2**32 - 1, "0"),
        "narrow": ("n", 0.1, "General"),
        "wide": ("n", 1e300, "General"),
        "money": ("n", -1234.5, "#,##0.000"),
        "text": ("s", "=1+1", "@"),
        "bytes": ("s", "+/8=", "@"),
        "mood": ("s", "=cross", "@"),
        "uuid": ("s", str(UUID(int=255)), "@"),
        "day": ("d", datetime(2024, 2, 29), "yyyy-mm-dd"),
        "clock": ("s", "01:02:03.000400", "@"),
        "local": ("d", datetime(2021, 1, 1, 12, 30), "yyyy-mm-dd hh:mm:ss"),
        "instant": ("d", datetime(2021, 1, 1, 0, 0, 0, 500000), 'yyyy-mm-dd hh:mm:ss.000 "UTC"'),
        "time_day": ("s", "1850-12-31", "@"),
        "document": ("s", '{"a":null}', "@"),
        "list": ("s", '["x",null]', "@"),
    }.items():
        cell = cells[name]
        check((cell.data_type, cell.value, cell.number_format), expected, name)
    check((sheet["B3"].value, sheet["S3"].value), (None, time()), "the second row")
    width = lambda name: sheet.column_dimensions[cells[name].column_letter].width
    check((width("id") < 10, 30 < width("uuid") < 45), (True, True), "the widths")
    workbook.save("theirs.xlsx")


def write_parquet():
    moments = [datetime(2024, 2, 29, 1, 2, 3, 4000), None, datetime(1969, 12, 31, 23, 59, 59)]
    table = pa.table({
        "Label": ["é", None, ""],
        "ID": [1, 2, 3],
        "amount": [Decimal("-12.50"), None, Decimal("0.01")],
        "day": [date(1850, 1, 2), None, date(1970, 1, 1)],
        "at": pa.array(moments, pa.timestamp("ns")),
        "counts": [[1, 2], None, []],
    })
    for name, options in {
        "default": {},
        "plain": dict(compression="none", use_dictionary=False, row_group_size=2),
        "gzip": dict(compression="gzip", store_decimal_as_integer=True),
        "zstd": dict(compression="zstd", use_compliant_nested_type=False),
        "lz4": dict(compression="lz4"),
        "brotli": dict(compression="brotli"),
        "int96": dict(use_deprecated_int96_timestamps=True),
        "version-2": dict(data_page_version="2.0", write_page_checksum=True),
        "checksum": dict(compression="none", write_page_checksum=True),
    }.items():
        pq.write_table(table, f"{name}.parquet", **options)
    checked = Path("checksum.parquet")
    checked.write_bytes(checked.read_bytes().replace(b"\2\0\0\0\xc3\xa9", b"\2\0\0\0ab", 1))

    for name, columns in {
        "other-types": {
            "Label": table["Label"].cast(pa.binary()),
            "ID": pa.array([1.0, 2.0, 3.0]),
            "amount": table["amount"].cast(pa.decimal256(50, 10)),
            "day": table["day"].cast(pa.timestamp("ms")),
            "at": pa.array(moments, pa.timestamp("ms", "UTC")),
            "counts": table["counts"].cast(pa.large_list(pa.uint8())),
        },
        "text": {
            "id": ["1", "2", "3"],
            "label": table["Label"].dictionary_encode(),
            "amount": ["-12.5", None, "0.01"],
            "day": ["1850-01-02", None, "1970-01-01"],
            "at": ["2024-02-29 01:02:03.004", None, "1969-12-31T23:59:59"],
            "counts": ["[1, 2]", None, "[]"],
        },
        "nanoseconds": {"id": [1, 2], "at": pa.array([1000, 1001], pa.timestamp("ns"))},
        "far": {"id": [1], "day": pa.array([2**31 - 1], pa.date32())},
        "numbered-days": {"id": [1], "day": [19782]},
        "negative": {"id": [1, -1]},
        "struct": {"id": [1], "label": [{"a": "b"}]},
        "lists": {"id": [1], "counts": [[[1]]]},
    }.items():
        pq.write_table(pa.table(columns), f"{name}.parquet")


def write_workbooks():
    def save(name, rows, **settings):
        workbook = openpyxl.Workbook()
        for setting, value in settings.items():
            setattr(workbook, setting, value)
        for row in rows:
            workbook.active.append(row)
        workbook.save(f"{name}.xlsx")

    rows = [
        ["Readings of 2024"],
        [],
        ["ID", "Label", "Amount", "Day", "At", "Counts"],
        [1, "é", Decimal("-12.5"), date(2024, 2, 29), datetime(2024, 2, 29, 1, 2, 3, 4000), "[1, 2]"],
        [],
        ["2"],
    ]
    save("1900", rows)
    save("1904", rows, epoch=CALENDAR_MAC_1904)
    save("iso", rows, iso_dates=True)
    save("formula", [["id", "amount"], [1, "=A2*2"]])

    save("small-cell", [["id", "label"], [1, "PLACEHOLDER"]])
    with zipfile.ZipFile("small-cell.xlsx") as small, zipfile.ZipFile("huge-cell.xlsx", "w") as huge:
        for name in small.namelist():
            part = small.read(name).replace(b"PLACEHOLDER", b"a" * (70 << 20))
            huge.writestr(name, part, zipfile.ZIP_DEFLATED)


globals()[sys.argv[1]]()
