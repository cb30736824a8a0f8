"""Store the example review as plan format 1 has it. Run it from the project's root."""

import gzip
import json
import pickle
import shutil
from pathlib import Path

import pdes

FOLDER = Path(__file__).parent / "review1"

if __name__ == "__main__":
    shutil.copytree(Path(__file__).parents[2] / "datasets" / "asthma", FOLDER, dirs_exist_ok=True)
    review = pdes.run(FOLDER / "review.toml")
    for name, content in (
        ("review.pickle.gz", pickle.dumps(review, protocol=4)),
        ("review.json.gz", json.dumps(review.to_dict()).encode()),
    ):
        (FOLDER / name).write_bytes(gzip.compress(content, mtime=0))
