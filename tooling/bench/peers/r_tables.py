"""Reads tables out of Debian's R packages, which it downloads and unpacks without installing them."""

import bz2
import lzma
import subprocess
import tempfile
import zlib
from pathlib import Path

import rdata
from tracta_peer import read, write

given = read()
package = given["package"]
with tempfile.TemporaryDirectory() as folder:
    subprocess.run(["apt-get", "download", "-qq", f"r-cran-{package}"], cwd=folder, check=True, capture_output=True)
    subprocess.run(["dpkg-deb", "-x", next(Path(folder).glob("*.deb")), folder], check=True)
    data = Path(folder, "usr/lib/R/site-library", package, "data")
    name = given["name"]
    if (data / f"{name}.rda").exists():
        tables = rdata.read_rda(data / f"{name}.rda", default_encoding="utf8")
    else:
        offset, length = map(int, rdata.read_rds(data / "Rdata.rdx")["variables"][name])
        packed = (data / "Rdata.rdb").read_bytes()[offset + 4 : offset + length]
        if packed[:1] == b"Z":
            plain = lzma.LZMADecompressor(lzma.FORMAT_RAW, filters=[{"id": lzma.FILTER_LZMA2}]).decompress(packed[1:])
        elif packed[:1] == b"2":
            plain = bz2.decompress(packed[1:])
        else:
            plain = zlib.decompress(packed[1:] if packed[:1] == b"1" else packed)
        parsed = rdata.parser.parse_data(plain, extension=".rds")
        tables = {name: rdata.conversion.convert(parsed, default_encoding="utf8")}
write({str(key): table.to_csv(index=False) for key, table in tables.items()})
