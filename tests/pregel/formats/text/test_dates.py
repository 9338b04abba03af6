"""`dates=` reads the usual spellings, and never guesses between a day and a month."""

import json
from datetime import UTC, date, datetime

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import pregel as pg
from pregel.formats._text import _chunks

DAY, TIME = date(2020, 1, 31), datetime(2020, 1, 31, 14, 30)
SPELLINGS = {
    DAY: "2020-01-31|2020/1/31|20200131|31/1/2020|1/31/20|31.01.2020|31-Jan-20|January 31st, 2020",
    TIME: "2020-01-31T14:30:00|2020-01-31 14:30|1/31/2020 2:30 PM|Fri Jan 31 14:30:00 2020",
    TIME.replace(tzinfo=UTC): "2020-01-31T14:30:00Z|2020-01-31T15:30:00.000+0100|1580481000|"
    "1580481000000|Fri, 31 Jan 2020 09:30:00 -0500",
}


@pytest.fixture
def read(tmp_path):
    def read(*cells, **options):
        rows = "".join(f'{at},{at + 1},"{cell}"\n' for at, cell in enumerate(cells))
        (tmp_path / "g.csv").write_text(f"src,dst,When\n{rows}")
        graph = pg.read_graph(tmp_path / "g.csv", **{"dates": ["when"]} | options)
        return graph.edges.to_arrow().sort_by("src")["When"].to_pylist()

    return read


@pytest.mark.parametrize("moment", SPELLINGS)
def test_spellings(moment, read):
    for text in SPELLINGS[moment].split("|"):
        assert read(text, "", "NA") == [moment, None, None], text


def test_a_day_that_could_be_a_month(read):
    with pytest.raises(pg.FileError, match=r"line 3: .*'1/2/2020'.*day_first=True"):
        read("3/3/2020", "1/2/2020")
    assert read("1/2/2020", day_first=True) == [date(2020, 2, 1)]
    assert read("1/2/2020", day_first=False) == [date(2020, 1, 2)]
    assert read("1/2/2020", "31/1/2020") == [date(2020, 2, 1), DAY]
    with pytest.raises(pg.FileError, match=r"line 3: .*not a date with the day first"):
        read("31/1/2020", "1/31/2020")


def test_mistakes(read):
    with pytest.raises(pg.FileError, match="line 2: '2020-02-30' is not a date"):
        read("2020-02-30")
    with pytest.raises(pg.FileError, match=r"line 3: .* has a time zone"):
        read("2020-01-31 14:30", "2020-01-31 14:30Z")
    with pytest.raises(pg.FileError, match="Did you mean 'When'"):
        read("2020-01-31", dates=["Wen"])


def test_a_late_time_makes_the_whole_column_timestamps(read, monkeypatch):
    monkeypatch.setattr(_chunks, "CHUNK_BYTES", 64)
    assert read(*["2020-01-31"] * 20, "2020-01-31 14:30")[-2:] == [datetime(2020, 1, 31), TIME]


def test_each_type(tmp_path, backend):
    (tmp_path / "g.txt").write_text("1 2 1580481000 2020-01-31T14:30 31/1/2020\n")
    names = ["column_2", "column_3", "column_4"]
    edges = pg.read_graph(tmp_path / "g.txt", dates=names, backend=backend).edges.to_arrow()
    assert [edges[name][0].as_py() for name in names] == [TIME.replace(tzinfo=UTC), TIME, DAY]


def test_a_file_of_vertices(tmp_path):
    (tmp_path / "e.txt").write_text("1 2\n")
    (tmp_path / "v.csv").write_text("id,born\n1,31/1/2020\n2,\n")
    graph = pg.read_graph(tmp_path / "e.txt", vertices=tmp_path / "v.csv", dates=["born"])
    assert graph.vertices.to_dict("born") == {1: DAY, 2: None}


def test_text_in_parquet_and_documents(tmp_path):
    rows = [{"source": 1, "target": 2, "on": "31/1/2020"}, {"source": 2, "target": 3, "on": None}]
    pq.write_table(pa.Table.from_pylist(rows), tmp_path / "g.parquet")
    (tmp_path / "g.json").write_text(json.dumps(rows))
    for path in tmp_path.iterdir():
        assert pg.read_graph(path, dates=["on"]).edges.to_dict("on") == {(1, 2): DAY, (2, 3): None}
