"""How version-1-jobs.zip was made, by the walkbound of commit 0857b95. It is never made again.

    PYTHONPATH=THAT_CHECKOUT python tests/jobs/stored/make_jobs_archive.py ARCHIVE.zip

Each job file was run twice: to the end, in finished/, and until its second part failed to be
written, in the archive's root. The one edit is that manifests name their inputs by relative paths.
"""

import os
import shutil
import sys
import tempfile
from pathlib import Path
from unittest.mock import patch

import pyarrow.csv
import pyarrow.parquet
from walkbound.engine.running.part_writer import PartWriter
from walkbound.jobs.commands.main import execute

INPUTS = {
    "graph.csv": "source,target,weight a,b,2 b,c,1 c,a,0.5 c,d,1 d,e,3 e,f,1.5 b,f,0.25 x,y,1",
    "pairs.csv": "source,target,note a,e,1 d,b,2 a,x,3 a,nobody,4 f,c,5 e,a,",
    "users.csv": "source e a nobody x c b",
    "allow.csv": "node a b d e f y",
    "deny.csv": "source,target a,d c,f",
    "baskets.csv": "basket,item,weight q,a,1 p,d,2 q,e,0.5 r,nobody,1 p,d,1 o,x,1 n,c,1 p,b,0 "
    "m,f,3",
}
PAIRS = 'command = "pairs"\nmeasure = ["katz", "ppr", "commute"]\nalpha = 0.125\n'
LISTS = 'top-k = 2\ncommand = "{}"\nmeasure = "{}"\n'
JOBS = {
    "pairs-mmq": PAIRS + 'queries = "pairs.csv"\nmethod = "mmq"',
    "pairs-index.parquet": PAIRS + 'queries = "pairs.parquet"\nmethod = "index"',
    "filtered": LISTS.format("recommend", "katz")
    + 'for = "users.csv"\nallow = "allow.csv"\ndeny = "deny.csv"',
    "nearest": LISTS.format("columns", "resistance") + 'queries = "users.csv"',
    "baskets": LISTS.format("columns", "ppr") + 'queries = "baskets.csv"\ngroup-by = "basket"',
}
COMMON = 'version = 1\ngraph = "graph.csv"\nworkers = 1\npartition-rows = 2\n'


def first_part_only(writer, partition, content, write=PartWriter.write):
    if partition:
        raise OSError("the job is cut short here")
    write(writer, partition, content)


def make_archive(path):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name).resolve()
        os.chdir(folder)
        for file, rows in INPUTS.items():
            Path(file).write_text(rows.replace(" ", "\n") + "\n")
        pyarrow.parquet.write_table(pyarrow.csv.read_csv("pairs.csv"), "pairs.parquet")
        for out, keys in JOBS.items():
            job = Path(out).with_suffix(".toml")
            job.write_text(f'{COMMON}{keys}\nout = "finished/{job.stem}"\n')
            assert execute(["run", str(job)]) == 0
            job.write_text(f'{COMMON}{keys}\nout = "{out}"\n')
            with patch.object(PartWriter, "write", first_part_only):
                assert execute(["run", str(job)]) == 1
        for manifest in folder.rglob("_manifest.json"):
            manifest.write_text(manifest.read_text().replace(f"{folder}/", ""))
        shutil.make_archive(path.removesuffix(".zip"), "zip", folder)


if __name__ == "__main__":
    make_archive(os.path.abspath(sys.argv[1]))
