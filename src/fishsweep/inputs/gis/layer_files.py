"""A layer's files: found beside the study, told apart by their content, and digested together.

GDAL never sees the user's path. It gets copies under names of our own, of formats that refer to nothing else.
"""

import hashlib
import importlib.util
import io
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

import numpy as np
from pyproj import CRS

from fishsweep.errors import InputError, show, suggest
from fishsweep.inputs.files import MAX_FILE_BYTES, InputFiles
from fishsweep.inputs.gis.projection import from_lon_lat
from fishsweep.inputs.gis.request import Request

_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_SHAPEFILE = b"\0\0\x27\x0a"
# A format is named by its usual suffix, but recognised by its first bytes.
_SIGNATURES = {".tif": _TIFF, ".shp": (_SHAPEFILE,), ".gpkg": (b"SQLite format 3\0",), ".fgb": (b"fgb\x03fgb",)}
_SIDE_FILES = {
    ".shp": (".shx", ".dbf", ".prj", ".cpg"),
    ".tif": (".tfw", ".tif.aux.xml", ".tif.msk"),
    ".gpkg": (".gpkg-wal",),  # holds saved edits for as long as QGIS has the file open
}
RASTER_DRIVERS = {".tif": "GTiff"}  # GDAL's name for each raster format
_ADVICE = "Use a Shapefile (.shp or .zip), GeoPackage, GeoJSON, FlatGeobuf, GeoTIFF, or a CSV or xlsx table of points."

EXAMPLE_PREFIX = "example:"
_SALISH_SEA = "example:salish_sea"  # real bathymetry that needs no download, since matplotlib ships it


@dataclass(frozen=True)
class LayerFile:
    """The bytes of a layer's file and of its side files."""

    format: str  # .shp, .gpkg, .fgb, .geojson, .tif, or "table"
    parts: dict[str, bytes]  # by suffix: the file, and its side files

    @property
    def content(self) -> bytes:
        return self.parts[self.format]

    @property
    def is_raster(self) -> bool:
        return self.format in RASTER_DRIVERS

    @contextmanager
    def on_disk(self) -> Iterator[Path]:
        """The path of a temporary copy, for GDAL to read."""
        with tempfile.TemporaryDirectory(prefix="fishsweep-") as folder:
            for suffix, content in self.parts.items():
                Path(folder, f"layer{suffix}").write_bytes(content)
            yield Path(folder, f"layer{self.format}")


def open_layer(request: Request, files: InputFiles) -> LayerFile:
    """The file that `request` names, or the chosen Shapefile within a zip. Its digest is recorded in `files`."""
    layer_file = files.once((LayerFile, request.name), lambda: _load(request.name, files))
    return _unzip(layer_file.content, request) if layer_file.format == ".zip" else layer_file


def _load(name: str, files: InputFiles) -> LayerFile:
    if name.startswith(EXAMPLE_PREFIX):
        layer_file = LayerFile(".tif", {".tif": _example_geotiff(name)})
    else:
        if "://" in name or name.startswith("/vsi"):
            raise InputError(f"{name} is not a local file. Download it, and give its path.")
        if files.path(name).is_dir():
            raise InputError(f"{name} is a folder. {_ADVICE}")
        content = files.content(name)
        kind = _format_of(content, name)
        layer_file = LayerFile(kind, {kind: content} | _side_files(Path(name), kind, files))
    digests = [hashlib.sha256(content).hexdigest() for content in layer_file.parts.values()]
    files.digests[name] = hashlib.sha256("".join(digests).encode()).hexdigest() if digests[1:] else digests[0]
    return _checked(layer_file, name)


def _format_of(content: bytes, name: str) -> str:
    suffix = Path(name).suffix.lower()
    if suffix in _SIDE_FILES[".shp"]:
        raise InputError(f"{name} is a side file of a Shapefile. Name the .shp file.")
    for kind, signatures in _SIGNATURES.items():
        if content.startswith(signatures):
            return kind
    if content.startswith(b"PK\x03\x04"):
        return "table" if suffix in (".xlsx", ".xlsm") else ".zip"
    # What is stripped may be white space and a byte-order mark, in any of the Unicode encodings.
    if suffix in (".json", ".geojson") or content[:200].lstrip(b" \t\r\n\0\xef\xbb\xbf\xff\xfe").startswith(b"{"):
        return ".geojson"
    if suffix in (".csv", ".tsv", ".tab", ".txt", ".dat", ".xls", ""):
        return "table"
    raise InputError(f"{name} is {'not in a format that fishsweep reads' if content else 'empty'}. {_ADVICE}")


def _side_files(path: Path, kind: str, files: InputFiles) -> dict[str, bytes]:
    found = {}
    for suffix in _SIDE_FILES.get(kind, ()):
        wanted = path.stem + suffix.replace(kind, path.suffix)
        if (content := files.side_file(str(path.with_name(wanted)))) is not None:
            found[suffix] = content
    return found


def _unzip(content: bytes, request: Request) -> LayerFile:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = {
                member.filename.lower(): member
                for member in archive.infolist()
                if not PurePosixPath(member.filename).name.startswith("._")  # macOS adds one for each file
            }
            stem = _choose_shapefile([name[:-4] for name in members if name.endswith(".shp")], request)
            wanted = {end: members[stem + end] for end in (".shp", *_SIDE_FILES[".shp"]) if stem + end in members}
            if sum(member.file_size for member in wanted.values()) > MAX_FILE_BYTES:
                raise InputError(f"{request.name} unpacks to more than the limit of {MAX_FILE_BYTES >> 20} MiB.")
            parts = {suffix: archive.read(member) for suffix, member in wanted.items()}
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError) as error:
        raise InputError(f"{request.name} cannot be unzipped: {error}.") from None
    return _checked(LayerFile(".shp", parts), request.name)


def _choose_shapefile(stems: list[str], request: Request) -> str:
    if not stems:
        raise InputError(f"{request.name} holds no Shapefile. Unzip it, and name the layer's own file.")
    names = [PurePosixPath(stem).name for stem in stems]
    names = names if len(set(names)) == len(names) else stems
    if request.layer is None and len(stems) > 1:
        raise InputError(f"{request.name} holds several Shapefiles. Choose one with 'layer': {', '.join(names)}.")
    chosen = (request.layer or names[0]).lower().removesuffix(".shp")
    if chosen not in names:
        raise InputError(f"{request.name} has no layer {show(request.layer)}. {suggest(request.layer, names)}")
    return stems[names.index(chosen)]


def _checked(layer_file: LayerFile, name: str) -> LayerFile:
    if layer_file.format == ".shp":
        if ".shx" not in layer_file.parts:
            raise InputError(f"{name} lacks its .shx file. Keep a Shapefile's .shx, .dbf and .prj files beside it.")
        # GDAL would read the missing shapes as empty ones. The header gives the length in 16-bit words.
        for suffix in (".shp", ".shx"):
            part = layer_file.parts[suffix]
            if not part.startswith(_SHAPEFILE) or len(part) < max(100, 2 * int.from_bytes(part[24:28])):
                raise InputError(f"{name} is damaged: its {suffix} file is incomplete.")
    if not layer_file.parts.get(".tif.msk", _TIFF[0]).startswith(_TIFF):
        raise InputError(f"{name} has a .msk file beside it that is not a TIFF.")
    return layer_file


def _example_geotiff(name: str) -> bytes:
    """Elevation in metres, positive up. The grid's latitudes are evenly spaced on Mercator's sphere."""
    from fishsweep.inputs.gis.export import geotiff_bytes  # rasterio is slow to import

    if name != _SALISH_SEA:
        raise InputError(f"{name} is not an example. {suggest(name, [_SALISH_SEA])}")
    matplotlib = importlib.util.find_spec("matplotlib")  # found, but not imported
    path = Path(str(matplotlib and matplotlib.origin)).parent / "mpl-data" / "sample_data" / "topobathy.npz"
    if not path.is_file():
        raise InputError(f"{name} needs matplotlib's sample data, but {path} does not exist.")
    with np.load(path) as grid:
        elevation, lon, lat = grid["topo"][::-1], grid["longitude"].astype(float), grid["latitude"].astype(float)
    mercator = CRS.from_epsg(3857)
    (west, south), (east, north) = from_lon_lat(lon[[0, -1]] - 360, lat[[0, -1]], mercator)
    x, width = np.linspace(west, east, lon.size, retstep=True)
    y, step = np.linspace(north, south, lat.size, retstep=True)
    return geotiff_bytes({"elevation": elevation}, x, y, (float(width), -float(step)), mercator.to_wkt(), "m")
