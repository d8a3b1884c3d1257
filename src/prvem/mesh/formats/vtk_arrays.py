"""The data arrays of VTK's XML files: text, base64 or raw, inline or appended, compressed."""

import base64
import binascii
import lzma
import re
import zlib
from contextlib import suppress
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from prvem.exceptions import InputError
from prvem.mesh.formats.common import SIZED_TYPES
from prvem.mesh.formats.streams import BinaryStream, as_utf8, numbers, shown, text_of, truncated

_TYPES = {name.title().replace("Ui", "UI"): kind for name, kind in SIZED_TYPES.items()}
_APPENDED = re.compile(rb"(<AppendedData\b[^>]*>)\s*_")
_ENCODING = re.compile(r"""\s*<\?xml[^>]*encoding=["']((?i:iso|windows|cp|latin)[-\w]*)""")
_DECLARATION = re.compile(r"<\?xml[^>]*\?>")


class Document:
    """A parsed file. Appended data is not XML, so it is cut off first."""

    def __init__(self, data: bytes) -> None:
        data, self.appended = as_utf8(data), b""
        if opening := _APPENDED.search(data):
            end = data.rfind(b"</AppendedData>")
            if end < opening.end():
                raise truncated("the appended data")
            self.appended = data[opening.end() : end]
            data = data[: opening.end(1)] + data[end:]
        text = _DECLARATION.sub("", _decoded(data), count=1)
        if "<!ENTITY" in text:
            raise InputError("XML entity definitions are not allowed in a VTK file")
        try:
            self.root = ElementTree.fromstring(text)
        except ElementTree.ParseError as error:
            raise InputError(f"the file is truncated or is not XML: {error}") from None
        self.order = ">" if self.root.get("byte_order") == "BigEndian" else "<"
        self.header = "u8" if self.root.get("header_type") == "UInt64" else "u4"
        self.compressor = self.root.get("compressor")
        section = self.root.find("AppendedData")
        self.raw = section is not None and section.get("encoding", "").lower() == "raw"
        self.starts = sorted({integer(e, "offset") for e in self.root.iterfind(".//*[@offset]")})

    def array(self, element: Element, most: int) -> np.ndarray:
        """The values of a DataArray, flat, as int64 or float64. It may hold `most` at the most."""
        what = f"the array {shown(element.get('Name', 'Points'))}"
        # The values may stand before or after InformationKey children.
        text = " ".join([element.text or "", *(child.tail or "" for child in element)])
        form = element.get("format", "ascii").lower()
        if form == "ascii":
            return numbers(text.split(), lambda i: f"entry {i} of {what}")
        kind = _TYPES.get(element.get("type", ""))
        if kind is None or form not in ("binary", "appended"):
            raise InputError(f"{what} has an unknown type or format")
        if form == "binary":
            stream = BinaryStream(_from_base64(text.encode(), what), self.order)
        elif self.raw:
            stream = BinaryStream(self.appended, self.order, integer(element, "offset"))
        else:
            start = integer(element, "offset")
            stop = next((later for later in self.starts if later > start), None)
            stream = BinaryStream(_from_base64(self.appended[start:stop], what), self.order)
        size = int(kind[1])
        if self.compressor:
            content = self._decompressed(stream, most * size, what)
        else:
            content = bytes(stream.take(stream.one(self.header, what), what))
        return BinaryStream(content, self.order).read(len(content) // size, kind, what)

    def _decompressed(self, stream: BinaryStream, most: int, what: str) -> bytes:
        """The header is: blocks, block size, the last block's size or 0, then each packed size."""
        if self.compressor not in _DECOMPRESSORS:
            raise InputError(f"the compressor {shown(self.compressor or '')} is not supported")
        count, full, last = stream.read(3, self.header, what).tolist()
        packed = stream.read(count, self.header, what).tolist()
        sizes = ([full] * (count - 1) + [last or full])[:count]
        if sum(sizes) > most or min(sizes, default=0) < 0:
            raise InputError(f"{what} is larger than the counts of points and cells allow")
        blocks = []
        for packed_size, size in zip(packed, sizes, strict=True):
            block = bytes(stream.take(packed_size, what))
            try:
                blocks.append(_DECOMPRESSORS[self.compressor](block, size + 1))
            except (zlib.error, lzma.LZMAError, IndexError):
                raise InputError(f"the compressed data of {what} is damaged") from None
            if len(blocks[-1]) != size:
                raise InputError(f"the compressed data of {what} has the wrong length")
        return b"".join(blocks)


def _decoded(data: bytes) -> str:
    """UTF-8 if it is, as editors change an encoding and leave its declaration; else as declared."""
    text = text_of(data)
    if "\ufffd" in text and (declared := _ENCODING.match(text)):
        with suppress(LookupError, ValueError):
            return data.decode(declared[1])
    return text


def integer(element: Element, attribute: str) -> int:
    """A count or offset; 0 if absent."""
    text = element.get(attribute, "0").strip()
    if not re.fullmatch(r"\+?[0-9]{1,18}", text):
        raise InputError(f"{attribute} must be a whole number, 0 or more, not {shown(text)}")
    return int(text)


def _from_base64(text: bytes, what: str) -> bytes:
    """Header and data may be encoded together or apart, so padding can stand in the middle."""
    try:
        pieces = re.findall(rb"[^=]+=*", b"".join(text.split()))
        return b"".join(base64.b64decode(piece, validate=True) for piece in pieces)
    except binascii.Error:
        raise InputError(f"{what} is truncated or is not base64") from None


def _lz4(block: bytes, most: int) -> bytes:
    """An LZ4 block: runs of literal bytes, each but the last followed by a back reference."""
    out, at = bytearray(), 0

    def length(nibble: int) -> int:
        nonlocal at
        more = nibble == 15
        while more:
            nibble, more, at = nibble + block[at], block[at] == 255, at + 1
        return nibble

    while len(out) < most:
        token, at = block[at], at + 1
        literals = length(token >> 4)
        out += block[at : at + literals]
        at += literals
        if at >= len(block):
            break
        back, at = block[at] + 256 * block[at + 1], at + 2
        count = min(4 + length(token & 15), most)
        if not 0 < back <= len(out):
            raise IndexError
        out += (out[len(out) - back : len(out) - back + count] * (count // back + 1))[:count]
    return bytes(out)


_DECOMPRESSORS = {
    "vtkZLibDataCompressor": lambda block, most: zlib.decompressobj().decompress(block, most),
    "vtkLZMADataCompressor": lambda block, most: lzma.LZMADecompressor().decompress(block, most),
    "vtkLZ4DataCompressor": _lz4,
}


def data_array(parent: Element, name: str, values: np.ndarray) -> Element:
    """Add (n,) or (n, components) values: little-endian, one zlib block, a UInt64 header."""
    code = values.dtype.str[1:]
    content = np.ascontiguousarray(values, dtype="<" + code).tobytes()
    packed = zlib.compress(content, 1)
    header = np.array([1, len(content), len(content), len(packed)], dtype="<u8").tobytes()
    kind = next(name for name, known in _TYPES.items() if known == code)
    element = ElementTree.SubElement(parent, "DataArray", type=kind, Name=name, format="binary")
    if values.ndim > 1:
        element.set("NumberOfComponents", str(values.shape[1]))
    element.text = (base64.b64encode(header) + base64.b64encode(packed)).decode()
    return element
