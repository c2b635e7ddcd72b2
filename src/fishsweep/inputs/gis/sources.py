"""A layer's files: found beside the study, told apart by their content, and digested together.

GDAL never sees the user's path. It gets copies under names of our own, of formats that refer to nothing else.
"""

import hashlib
import io
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from fishsweep.errors import InputError, show, suggest
from fishsweep.inputs.files import MAX_FILE_BYTES, InputFiles
from fishsweep.inputs.gis.example import EXAMPLE_PREFIX, example_geotiff
from fishsweep.inputs.gis.request import Request

_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_SHAPEFILE = b"\0\0\x27\x0a"
_SIGNATURES = {".tif": _TIFF, ".shp": (_SHAPEFILE,), ".gpkg": (b"SQLite format 3\0",), ".fgb": (b"fgb\x03fgb",)}
_SIDE_FILES = {
    ".shp": (".shx", ".dbf", ".prj", ".cpg"),
    ".tif": (".tfw", ".tif.aux.xml", ".tif.msk"),
    ".gpkg": (".gpkg-wal",),  # holds saved edits for as long as QGIS has the file open
}
_FORMATS = "Use a Shapefile (.shp or .zip), GeoPackage, GeoJSON, FlatGeobuf, GeoTIFF, or a CSV or xlsx table of points."


@dataclass(frozen=True)
class Source:
    format: str  # .shp, .gpkg, .fgb, .geojson, .tif, or "table"
    parts: dict[str, bytes]  # by suffix: the file, and its side files

    @property
    def content(self) -> bytes:
        return self.parts[self.format]

    @contextmanager
    def on_disk(self) -> Iterator[Path]:
        with tempfile.TemporaryDirectory(prefix="fishsweep-") as folder:
            for suffix, content in self.parts.items():
                Path(folder, f"layer{suffix}").write_bytes(content)
            yield Path(folder, f"layer{self.format}")


def open_source(request: Request, files: InputFiles) -> Source:
    source = files.once((Source, request.name), lambda: _load(request.name, files))
    return _unzip(source.content, request) if source.format == ".zip" else source


def _load(name: str, files: InputFiles) -> Source:
    if name.startswith(EXAMPLE_PREFIX):
        source = Source(".tif", {".tif": example_geotiff(name)})
    else:
        if "://" in name or name.startswith("/vsi"):
            raise InputError(f"{name} is not a local file. Download it, and give its path.")
        if files.path(name).is_dir():
            raise InputError(f"{name} is a folder. {_FORMATS}")
        content = files.content(name)
        kind = _format_of(content, name)
        source = Source(kind, {kind: content} | _side_files(Path(name), kind, files))
    digests = [hashlib.sha256(content).hexdigest() for content in source.parts.values()]
    files.digests[name] = hashlib.sha256("".join(digests).encode()).hexdigest() if digests[1:] else digests[0]
    return _checked(source, name)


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
    raise InputError(f"{name} is {'not in a format that fishsweep reads' if content else 'empty'}. {_FORMATS}")


def _side_files(path: Path, kind: str, files: InputFiles) -> dict[str, bytes]:
    found = {}
    for suffix in _SIDE_FILES.get(kind, ()):
        wanted = path.stem + suffix.replace(kind, path.suffix)
        if (content := files.side_file(str(path.with_name(wanted)))) is not None:
            found[suffix] = content
    return found


def _unzip(content: bytes, request: Request) -> Source:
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
    return _checked(Source(".shp", parts), request.name)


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


def _checked(source: Source, name: str) -> Source:
    if source.format == ".shp":
        if ".shx" not in source.parts:
            raise InputError(f"{name} lacks its .shx file. Keep a Shapefile's .shx, .dbf and .prj files beside it.")
        # GDAL would read the missing shapes as empty ones. The header gives the length in 16-bit words.
        for suffix in (".shp", ".shx"):
            part = source.parts[suffix]
            if not part.startswith(_SHAPEFILE) or len(part) < max(100, 2 * int.from_bytes(part[24:28])):
                raise InputError(f"{name} is damaged: its {suffix} file is incomplete.")
    if not source.parts.get(".tif.msk", _TIFF[0]).startswith(_TIFF):
        raise InputError(f"{name} has a .msk file beside it that is not a TIFF.")
    return source
