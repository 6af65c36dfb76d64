"""A floor plan's file as a small picture that a page can hold."""

import warnings
from base64 import b64encode
from io import BytesIO
from pathlib import Path
from xml.etree import ElementTree

from PIL import Image, ImageOps

from safewatt_model.inputs.errors import InputError

_FORMATS = ("PNG", "JPEG", "GIF", "WEBP", "BMP", "TIFF")
_MOST_PIXELS_ACROSS = 2400
_MOST_BYTES = 2_000_000  # of the picture in the page
_SVG = "{http://www.w3.org/2000/svg}svg"
_PIXELS_PER = {"px": 1, "pt": 96 / 72, "pc": 16, "in": 96, "cm": 96 / 2.54, "mm": 96 / 25.4}


def as_data_url(path: Path) -> str:
    """Raises InputError for a file that is not a picture."""
    if not path.is_file():
        raise InputError(path, "", "does not exist, or is not a file")
    kind, content = _drawing(path) if path.suffix.lower() == ".svg" else _bitmap(path)
    return f"data:image/{kind};base64,{b64encode(content).decode()}"


def _bitmap(path: Path) -> tuple[str, bytes]:
    """Only grey pixels are kept: colour is the map's, and a photo's metadata is nobody's."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", Image.DecompressionBombWarning)
            with Image.open(path, formats=_FORMATS) as opened:
                picture = _upright_and_grey(opened)
    except (Image.DecompressionBombError, Image.DecompressionBombWarning):
        cause = f"has over {Image.MAX_IMAGE_PIXELS:,} pixels; save a smaller copy"
        raise InputError(path, "", cause) from None
    except (OSError, SyntaxError, ValueError):
        cause = "cannot be read as a picture; save it as PNG, JPEG or SVG"
        raise InputError(path, "", cause) from None
    picture.save(content := BytesIO(), "PNG")
    if content.tell() <= _MOST_BYTES:
        return "png", content.getvalue()
    picture.save(content := BytesIO(), "JPEG", quality=60)
    return "jpeg", content.getvalue()


def _upright_and_grey(picture: Image.Image) -> Image.Image:
    ImageOps.exif_transpose(picture, in_place=True)
    if picture.mode.startswith("I"):  # converting would clip its 16 bits, and not scale them
        picture = picture.convert("I").point(lambda value: value / 257)
    picture = picture.convert("LA")
    picture.thumbnail((_MOST_PIXELS_ACROSS, _MOST_PIXELS_ACROSS))
    paper = Image.new("L", picture.size, "white")
    paper.paste(picture.getchannel("L"), mask=picture.getchannel("A"))
    return paper


def _drawing(path: Path) -> tuple[str, bytes]:
    """A browser runs no script of an SVG that it shows as a picture, and fetches nothing for it."""
    try:
        if path.stat().st_size > _MOST_BYTES:
            raise InputError(path, "", f"is over {_MOST_BYTES:,} bytes; save it as PNG")
        root = ElementTree.parse(path).getroot()
    except (OSError, LookupError, ElementTree.ParseError):
        root = None
    if root is None or root.tag != _SVG:
        raise InputError(path, "", "cannot be read as SVG; save it as PNG")
    if "viewBox" not in root.attrib:
        try:
            width, height = (_pixels(root.get(key, "")) for key in ("width", "height"))
        except ValueError:
            raise InputError(path, "", "has no viewBox, and no width and height") from None
        root.set("viewBox", f"0 0 {width} {height}")
    size = str(_MOST_PIXELS_ACROSS)
    root.attrib.update(width=size, height=size, preserveAspectRatio="none")
    return "svg+xml", ElementTree.tostring(root)


def _pixels(length: str) -> float:
    unit = length[-2:]
    return float(length[:-2]) * _PIXELS_PER[unit] if unit in _PIXELS_PER else float(length)
