"""Writes DICOM files for the tests."""

import struct
from pathlib import Path

import numpy as np
from pydicom import Dataset, uid
from pydicom.encaps import encapsulate


def scan(
    stored: np.ndarray, colours: str = "MONOCHROME2", bits: int = 0, **tags: object
) -> Dataset:
    data = Dataset()
    data.SOPClassUID = uid.SecondaryCaptureImageStorage
    data.set_pixel_data(stored, colours, bits or 8 * stored.itemsize, generate_instance_uid=False)
    data.SOPInstanceUID = "1.2.3"
    data.update(tags)
    return data


def save(data: Dataset, path: Path, syntax: str = uid.ExplicitVRLittleEndian) -> Path:
    data.file_meta.TransferSyntaxUID = syntax
    data.save_as(path, enforce_file_format=True)
    return path


def save_compressed(data: Dataset, path: Path, syntax: str, stream: bytes) -> Path:
    data.PixelData = encapsulate([stream], fragments_per_frame=3)
    data["PixelData"].VR = "OB"
    return save(data, path, syntax)


def _code_differences(rows: np.ndarray, predictor: int) -> bytes:
    a, b, c = rows[1:, :-1], rows[:-1, 1:], rows[:-1, :-1]
    choices = [a, b, c, a + b - c, a + (b - c) // 2, b + (a - c) // 2, (a + b) // 2]
    expected = np.full_like(rows, 1 << 15)
    expected[0, 1:], expected[1:, 0] = rows[0, :-1], rows[:-1, 0]
    expected[1:, 1:] = choices[predictor - 1]
    bits = ""
    for difference in ((rows - expected + 32767) % 65536 - 32767).ravel().tolist():
        size = abs(difference).bit_length()
        bits += f"{size:05b}"
        if 0 < size < 16:
            bits += f"{(difference - (difference < 0)) % (1 << size):0{size}b}"
    bits += "1" * (-len(bits) % 8)
    return int(bits, 2).to_bytes(len(bits) // 8, "big").replace(b"\xff", b"\xff\0")


def lossless_jpeg(stored: np.ndarray, predictor: int, restart_rows: int) -> bytes:
    """16-bit grey pixels by ITU-T T.81, annex H, with five bits for each Huffman code."""
    height, width = stored.shape
    segments = {
        0xC3: struct.pack(">BHH4B", 16, height, width, 1, 1, 0x11, 0),
        0xC4: bytes([0, 0, 0, 0, 0, 17, *[0] * 11, *range(17)]),
        0xDD: struct.pack(">H", restart_rows * width),
        0xDA: bytes([1, 1, 0, predictor, 0, 0]),
    }
    stream = b"\xff\xd8"
    for marker, body in segments.items():
        stream += struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body
    for i, top in enumerate(range(0, height, restart_rows)):
        stream += _code_differences(stored[top : top + restart_rows].astype(int), predictor)
        stream += bytes([0xFF, 0xD0 + i % 8 if top + restart_rows < height else 0xD9])
    return stream
