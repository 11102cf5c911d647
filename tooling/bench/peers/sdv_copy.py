"""Copies related tables with SDV's multi-table synthesiser, which is told their keys and links."""

import time
import warnings
from pathlib import Path

import pandas
from sdv.metadata import Metadata
from sdv.multi_table import HMASynthesizer
from tracta_peer import read, write

warnings.simplefilter("ignore")
job = read()
tables = {
    name: pandas.read_csv(Path(job["source"], f"{name}.csv"), parse_dates=["CreationDate"])
    for name in ("users", "posts")
}
KINDS = {"Id": "id", "OwnerUserId": "id", "CreationDate": "datetime", "PostTypeId": "categorical"}
metadata = Metadata.load_from_dict(
    {
        "tables": {
            name: {
                "primary_key": "Id",
                "columns": {column: {"sdtype": KINDS.get(column, "numerical")} for column in table},
            }
            for name, table in tables.items()
        },
        "relationships": [
            {
                "parent_table_name": "users",
                "parent_primary_key": "Id",
                "child_table_name": "posts",
                "child_foreign_key": "OwnerUserId",
            }
        ],
    }
)
start = time.process_time()
synthesizer = HMASynthesizer(metadata, verbose=False)
synthesizer.fit(tables)
Path(job["out"]).mkdir()
for name, table in synthesizer.sample_scale().items():
    table.to_csv(Path(job["out"], f"{name}.csv"), index=False)
write({"seconds": time.process_time() - start})
