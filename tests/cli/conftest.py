import json

import pandas as pd
import pytest

from pdes._cli.main import main


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(table, *arguments, command="analyze"):
        if isinstance(table, pd.DataFrame):
            table.to_csv("in.csv", index=False)
        status = main(
            [command, "in.csv" if isinstance(table, pd.DataFrame) else str(table), *arguments]
        )
        out, err = capsys.readouterr()
        return status, json.loads(out) if "--json" in arguments and out else out, err

    return run
