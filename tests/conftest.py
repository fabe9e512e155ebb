"""Fixtures that every pytest folder shares."""
import csv
import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent


@pytest.fixture(scope="session")
def build():
    """The folder with the programs under test."""
    return Path(os.environ.get("FASTMME_BUILD", ROOT / "build")).resolve()


@pytest.fixture(scope="session")
def corpus():
    """The folder with third-party PDUs and vectors."""
    if not os.environ.get("FASTMME_CORPUS"):
        pytest.skip("FASTMME_CORPUS does not name the third-party corpus")
    return Path(os.environ["FASTMME_CORPUS"])


@pytest.fixture(scope="session")
def corpus_rows(corpus):
    """Reads one of the corpus's tables as a list of dictionaries."""
    def read(name):
        with open(corpus / name, newline="") as table:
            return list(csv.DictReader(table, delimiter="\t", quoting=csv.QUOTE_NONE))
    return read
