"""The formats of files, each known by how its content begins.

To add one, write a module in this package with `read(file: File) -> Sheet`, and give it a line in
`FORMATS`. The module is imported only when such a file is met, so it may import anything.
"""

from typing import NamedTuple


class Format(NamedTuple):
    module: str
    start: bytes
    """A pattern."""
    extensions: str
    """By which its files are found in a folder."""
    text: bool = False
    """Whether the file is decoded first."""


TIFF = rb"II[*+]\0|MM\0[*+]"
FORMATS = (
    Format("workbook", rb"PK\x03\x04", "xlsx xlsm"),
    Format("parquet", rb"PAR1(\x15|.*PAR1\Z)", "parquet geoparquet"),
    Format("geopackage", rb"SQLite format 3\0", "gpkg"),
    Format("shapefile", rb"\0\0\x27\x0a", "shp"),
    Format("shapefile", rb"[\x03\x04\x30\x31\x83\x8b\xf5].[\0-\x0c][\0-\x1f].{39}[A-Z]", "dbf"),
    Format("raster", TIFF, ""),
    Format("omx", rb"\x89HDF\r\n", "omx"),
    Format(
        "json_text", rb'\s*(//[^\n]*\n\s*)?((\[\s*)?\{\s*["}]|\[\s*\[)', "geojson json", text=True
    ),
    Format("delimited", rb"", "csv tsv txt tab", text=True),
)
"""The first that fits is taken."""

_AS_TABLE = "Export it as CSV or Parquet"
_AS_LAYER = "Export the layer as a GeoPackage or GeoJSON"
_UNPACK = "Unpack it, and name the table in it"
_NO_TABLE = "not a table. Give the table that it was made from"
UNREAD = {
    rb"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook. Save it as xlsx or CSV",
    rb"version https://git-lfs": "a Git LFS pointer. Fetch the file itself with `git lfs pull`",
    rb"(?i)\s*<[^\0]{0,500}<kml|\s*<kml": f"KML. {_AS_LAYER}",
    rb"\s*<[^\0]{0,2000}opengis\.net/gml": f"GML. {_AS_LAYER}",
    rb"\s*<[^\0]{0,500}<gpx\b": f"GPX. {_AS_LAYER}",
    rb"\s*<[^\0]{0,500}<osm\b": "OpenStreetMap XML. Give it with --roads, unpacked",
    rb"\s*<(OGRVRT|VRTDataset)": f"a GDAL virtual layer. {_AS_LAYER}",
    rb"(?i)\s*<(!doctype|html|\?xml)": "a web page or XML, not a table. Export it as CSV",
    rb"fgb\x03": f"FlatGeobuf. {_AS_LAYER}",
    rb"(?i)!table\s|version +\d+\s+charset": f"a MapInfo table. {_AS_LAYER}",
    rb"(GEOG|PROJ)(CS|CRS)\[": "the .prj file of a shapefile. Name the .shp file",
    rb"\0\0\0.\x0a\x09OSMHeader": "an OpenStreetMap PBF extract. Give it with --roads, unpacked",
    rb"ARROW1\0|FEA1.*FEA1\Z": f"an Arrow or Feather file. {_AS_TABLE}",
    rb"RD[AXB][23]\n|X\n\0\0\0[\x02\x03]": "an R data file. Save it with write.csv",
    rb"\$FL[23]@": f"an SPSS file. {_AS_TABLE}",
    rb"<stata_dta>|[\x71-\x73][\x01\x02]\x01\0": f"a Stata file. {_AS_TABLE}",
    rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*": f"a SAS file. {_AS_TABLE}",
    rb"MATLAB \d": f"a MATLAB file. {_AS_TABLE}",
    rb"\x93NUMPY": "a NumPy file. Save it with numpy.savetxt, or pass the array in Python",
    rb"\x80[\x02-\x05]": f"a Python pickle. {_AS_TABLE}",
    rb"CDF[\x01\x02\x05]": f"a NetCDF file. {_AS_TABLE}",
    rb"Obj\x01|ORC[\0-\x1f].*ORC.\Z": f"an Avro or ORC file. {_AS_TABLE}",
    rb".{4}Standard (Jet|ACE) DB": f"an Access database. {_AS_TABLE}",
    rb".{8}DUCK.\0": f"a DuckDB database. {_AS_TABLE}",
    rb"\$(V|O)[MNR]*(;\w+)*\s*\n": "a PTV Visum matrix. Export it as OMX or CSV",
    rb"NAME ?:.{0,2000}\nDIMENSION ?:": "a TSPLIB file. Give it alone: rutloc solve FILE",
    rb"%PDF-": f"a PDF document, {_NO_TABLE}",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": f"a picture, {_NO_TABLE}",
    rb"7z\xbc\xaf": f"a 7-Zip archive. {_UNPACK}",
    rb"Rar!\x1a": f"a RAR archive. {_UNPACK}",
    rb"\x28\xb5\x2f\xfd": f"compressed with Zstandard. {_UNPACK}",
    rb".{257}ustar[\0 ]": f"a tar archive. {_UNPACK}",
}
"""Formats that are only named, with what to do."""

UNREAD_ARCHIVES = {
    r".*\.gdbtable": f"an Esri file geodatabase. {_AS_LAYER}",
    r".*\.kml": f"KMZ. {_AS_LAYER}",
    r".*\.qgs": f"a QGIS project. {_AS_LAYER}",
    r".*\.iwa": "an Apple Numbers file. Export it as xlsx or CSV",
    r".*\.npy": "a NumPy archive. Save it with numpy.savetxt, or pass the array in Python",
    r"xl/workbook\.bin": "a binary Excel workbook (xlsb). Save it as xlsx or CSV",
    r"(word/document|ppt/presentation)\.xml": f"a Word or PowerPoint document, {_NO_TABLE}",
    r"content\.xml": "an OpenDocument (ods) file. Save it as xlsx or CSV",
}
"""The same for zip archives and folders, by the name of a file within."""

EXTENSIONS = "|".join(each for kind in FORMATS for each in kind.extensions.split())
