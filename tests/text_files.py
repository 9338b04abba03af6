"""Small text files of each kind that people have, with what they hold."""

from typing import NamedTuple


class File(NamedTuple):
    text: str
    #: As in "a b 1.5; b c": the ends, in their own ids, and any weight. Or an error's pattern.
    edges: str
    directed: bool = True
    #: How many there are, where that is more than the edges' ends.
    vertices: int | None = None
    bipartite: bool = False
    #: The pattern of the only warning.
    warns: str | None = None
    options: dict = {}  # noqa: RUF012
    #: Other files, by name.
    beside: dict = {}  # noqa: RUF012


MTX = "%%MatrixMarket matrix "
TREES = '*Vertices 3\n1 "ash"\n2 "elm"\n3 "oak"\n*Edges\n1 2\n2 3\n'
RING = "11 12; 12 13; 13 11"
RATINGS = "userId,movieId,rating\n1,2,4.0\n1,3,3.5\n2,3,5.0\n3,1,2.0\n"
PLAIN = "0,1,1,0,0\n1,0,0,1,0\n1,0,0,0,1\n0,1,0,0,1\n0,0,1,1,0\n"
MIXED = "Source,Target,Type\na,b,Directed\nb,c,Undirected\n"
LONG_IDS = [(1250180000000000001 + i, 1250180000000000002 + i) for i in range(40)]
LONG_IDS += [("1.25018E+18", 1250180000000000001)]
SIDED = {"directed": False, "bipartite": True}

MATRICES = {
    "matrix_plain.csv": File(PLAIN, "0 1; 0 2; 1 0; 1 3; 2 0; 2 4; 3 1; 3 4; 4 2; 4 3"),
    "undirected.csv": File(PLAIN, "0 1; 0 2; 1 3; 2 4; 3 4", False, options={"directed": False}),
    "matrix_labelled.csv": File(
        ",ash,elm,oak,yew\nash,0,1,1,0\nelm,1,0,0,1\noak,1,0,0,0\nyew,0,1,0,0\n",
        "ash elm; ash oak; elm ash; elm yew; oak ash; yew elm",
    ),
    "matrix_incidence.csv": File(
        ",pen,ink,pad,clip\nann,1,1,0,0\nbo,0,1,1,0\ncy,0,0,1,1\n",
        "ann pen; ann ink; bo ink; bo pad; cy pad; cy clip",
        **SIDED,
    ),
    "savetxt.txt": File(
        "0.0e+00 2.5e+00 0 0\n0 0 1 0\n0 0 0 0\n0 0 0 0\n", "0 1 2.5; 1 2 1.0", vertices=4
    ),
    "r_matrix.txt": File('"a b" "c" "d"\n"a b" 0 1 0\n"c" 0 0 NA\n"d" 0 2 0\n', "a b c 1; d c 2"),
    "r_names.csv": File("who,Ann.Lee,Bo\nAnn Lee,0,1\nBo,0,0\n", "Ann Lee Bo"),
    "shuffled.csv": File(";c;a;b\na;0,5;;\nb;;1;\nc;;;\n", "a c 0.5; b a 1.0"),
    "only_a_header.csv": File(
        "A,B,C,D\n0,1,0,0\n0,0,1,0\n0,0,0,1\n1,0,0,0\n", "A B; B C; C D; D A"
    ),
    "pandas.csv": File(",0,1,2\n0,0,1,0\n1,0,0,1\n2,1,0,0\n", "0 1; 1 2; 2 0"),
    "oblong.txt": File("1 0 0 0 1\n0 1 0 0 0\n0 0 1 1 0\n", "0 0; 0 4; 1 1; 2 2; 2 3", **SIDED),
    "matrix.adj": File("0 1 0 0\n0 0 1 0\n0 0 0 1\n1 0 0 0\n", "0 1; 1 2; 2 3; 3 0"),
    "either.txt": File("0 1 1\n1 0 1\n1 1 0\n", "0 1 1; 1 0 1; 1 1 0", warns="format='matrix'"),
    "blank_corner.csv": File(",1,1,0\n0,,0,1\n0,0,,0\n0,0,0,\n", "0 1; 0 2; 1 3"),
    "grouped.csv": File(',a,b\na,0,"1,200.5"\nb,2,0\n', "a b 1200.5; b a 2.0"),
    "counts.csv": File(
        "who,pen,ink,pad\nann,3,0,1\nbo,0,2,0\ncy,0,0,7\n",
        "ann 3; bo 0; cy 0",
        warns="format='matrix'",
    ),
    "crosses.csv": File(",a,b,c\na,,x,\nb,,,x\nc,,,\n", "a b; b c"),
    "xyz.csv": File(",x,y,z\nx,0,1,0\ny,0,0,1\nz,0,0,0\n", "x y; y z"),
    "told.txt": File("0 1\n0 0\n", "0 1", options={"format": "matrix"}),
    "square_edges.txt": File("1 2 5 7\n2 3 6 8\n3 4 2 9\n4 1 1 9\n", "1 2 5; 2 3 6; 3 4 2; 4 1 1"),
}
EDGE_LISTS = {
    "out.bipartite": File(
        "% bip unweighted\n% 4 3 3\n1 2\n1 3\n2 3\n3 1\n", "1 2; 1 3; 2 3; 3 1", **SIDED
    ),
    "out.symmetric": File("% sym unweighted\n% 2 3 3\n1 2\n3 2\n", "1 2; 3 2", False),
    "out.overruled": File("% sym positive\n3 2 4\n", "3 2 4", options={"directed": True}),
    "out.asymmetric": File("% asym unweighted\n3 2\n", "3 2"),
    "snap.txt": File("# Undirected graph: a.txt\n1\t2\n", "1 2", False),
    "snap_both_ways.txt": File("# Undirected graph: a.txt\n1\t2\n2\t1\n", "1 2; 2 1"),
    "gephi_undirected.csv": File(
        "Source,Target,Type,Weight\nash,elm,Undirected,1\noak,elm,Undirected,1\n",
        "ash elm 1; oak elm 1",
        False,
    ),
    "gephi_mixed.csv": File(MIXED, "a b; b c; c b", warns="mixes 1 directed and 1 undirected"),
    "gephi_overruled.csv": File(MIXED, "a b; b c", False, options={"directed": False}),
    "ldbc.e": File(
        "1 2\n",
        "1 2",
        False,
        vertices=3,
        beside={"ldbc.v": "1\n2\n3\n", "ldbc.properties": "graph.ldbc.directed = false\n"},
    ),
    "ratings_overlap.csv": File(RATINGS, "1 2; 1 3; 2 3; 3 1", warns="bipartite=True"),
    "ratings.csv": File(RATINGS, "1 2; 1 3; 2 3; 3 1", **SIDED, options={"bipartite": True}),
    "ratings_colons.dat": File(
        "1::101::4::1000\n2::101::3::1001\n2::102::5::1002\n", "1 101 4; 2 101 3; 2 102 5"
    ),
    "scopes.txt": File("std::map std::pair\n", "std::map std::pair"),
    "places.csv": File("c1: 5,c2: 7\nc2: 7,c3: 1\n", "c1: 5 c2: 7; c2: 7 c3: 1"),
    "dates_first.csv": File(
        "creationDate|deletionDate|Person.id|Person.id\n"
        "2020-01-01T08:00:00|2021-01-01T08:00:00|11|12\n"
        "2020-02-01T08:00:00|2021-02-01T08:00:00|12|13\n"
        "2020-03-01T08:00:00|2021-03-01T08:00:00|13|11\n",
        RING,
    ),
    "flag_first.csv": File("creationDate|gone|Person1Id|Person2Id\n126|true|11|12\n", "11 12"),
    "matches.csv": File("date,home_team,away_team,city\n2020-01-01,Ayr,Oban,Ayr\n", "Ayr Oban"),
    "trips.csv": File(
        "tripduration,starttime,stoptime,start station id,end station id\n5,1,6,11,12\n", "11 12"
    ),
    "period.csv": File("person1,person2,start,end\nann,bo,1990,1995\n", "ann bo"),
    "backwards.csv": File("to_uid,from_uid\n12,11\n", "11 12"),
    "two_pairs.csv": File(
        "buyer,seller,from_country,to_country\n1,2,fr,de\n", "1 2", warns="may be 'from_country'"
    ),
    "unnamed_dates.csv": File("2020-01-01,11,12\n", "2020-01-01 11 12", warns="may be 1 and 2"),
    "neo4j_idspace.csv": File(
        "since:LONG|:START_ID(Person)|:END_ID(Person)\n1001|11|12\n1002|12|13\n1003|13|11\n", RING
    ),
    "contacts.dat": File(
        "".join(f"{100 + 20 * i} {i} {i + 1}\n" for i in range(9)),
        "; ".join(f"{100 + 20 * i} {i} {i + 1}" for i in range(9)),
        warns="may be 1 and 2",
    ),
    "biogrid.tab": File("#Interaction ID\tInteractor A\tInteractor B\n103\t11\t12\n", "11 12"),
    "r_write_csv.csv": File('"","V1","V2"\n"1","a","b"\n"2","b","c"\n', "a b; b c"),
    "saved_twice.csv": File("Unnamed: 0.1,Unnamed: 0,0,1\n0,0,11,12\n", "11 12"),
    "neptune.csv": File("~id,~from,~to,~label\ne1,a,b,knows\n", "a b"),
    "pandas_unnamed_index.csv": File(
        "Unnamed: 0,u,v\n0,10,20\n1,20,30\n2,30,10\n", "10 20; 20 30; 30 10"
    ),
    "r_write_table.txt": File(
        '"V1" "V2"\n"1" 10 20\n"2" 20 30\n"3" 30 10\n', "10 20; 20 30; 30 10"
    ),
    "r_header_v1v2.csv": File(
        '"V1","V2"\n"ash","elm"\n"elm","oak"\n"oak","yew"\n"yew","ash"\n"ash","oak"\n',
        "ash elm; elm oak; oak yew; yew ash; ash oak",
    ),
    "header_from_uid.csv": File(
        "from_uid,to_uid,relation\nash,elm,shades\nelm,oak,shades\noak,yew,feeds\nyew,ash,feeds\n",
        "ash elm; elm oak; oak yew; yew ash",
    ),
    "triples.tsv": File("ann\tknows\tbo\nbo\tknows\tcy\n", "ann bo; bo cy"),
    "named_triples.csv": File("head,relation,tail\nann,knows,bo\n", "ann bo"),
    "labelled.txt": File("ann bo friend\nbo cy foe\n", "ann bo; bo cy"),
    "echo.csv": File(
        "source,target\na,b\nsource,target\n", "a b; source target", warns="line 3: .*equals"
    ),
    "count_line.txt": File("6 3\n1 2\n2 3\n4 5\n", "6 3; 1 2; 2 3; 4 5", warns="counts.*skip=1"),
    "rounded_ids.csv": File(
        "src,dst\n" + "".join(f"{a},{b}\n" for a, b in LONG_IDS),
        "; ".join(f"{a} {b}" for a, b in LONG_IDS),
        warns="line 42: a spreadsheet",
    ),
    "two_spellings.csv": File(
        "src,dst\nash,elm\nAsh,oak\nelm,oak\n", "ash elm; Ash oak; elm oak", warns="only in case"
    ),
    "thousands.csv": File(
        'source,target,weight\nash,elm,1.5\nelm,oak,"1,200.5"\noak,ash,4\n',
        "ash elm 1.5; elm oak 1200.5; oak ash 4.0",
    ),
    "german.csv": File("1;2;1,5\n2;3;1.200\n3;4;1 000\n", "1 2 1.5; 2 3 1200.0; 3 4 1000.0"),
    "millions.tsv": File("1\t2\t1,200,300\n2\t3\t1,200\n", "1 2 1200300; 2 3 1200"),
    "blank_weights.csv": File(
        "source,target,weight\nash,elm,1.5\nelm,oak,\noak,ash,n/a\n",
        "ash elm 1.5; elm oak None; oak ash None",
        warns="2 of the 3 edges have no weight",
    ),
    "na.txt": File("1 2 NA\n2 3 4\n", "1 2 None; 2 3 4", warns="1 of the 2"),
    "edges.graph": File("src,dst\n1,2\n", "1 2"),
    "edges.sif": File("a b 0.5\nb c 2\n", "a b 0.5; b c 2.0"),
}
OTHERS = {
    "colon_lists.adj": File(
        "1: 2 3\n2: 3 4\n3: 4 1\n4: 1 2\n", "1 2; 1 3; 2 3; 2 4; 3 4; 3 1; 4 1; 4 2"
    ),
    "lists.txt": File("a: [b, c]\nb: []\nd:\n", "a b; a c", vertices=4),
    "arrows.txt": File("0 -> 1,2\n1 -> 2\n", "0 1; 0 2; 1 2"),
    "commas.adjlist": File("a,b,c\nb,c\n", "a b; a c; b c"),
    "interactions.sif": File(
        "g1\tpp\tg2\ng2\tpp\tg3\ng3\tpd\tg4\ng4\tpp\tg5\n", "g1 g2; g2 g3; g3 g4; g4 g5"
    ),
    "targets.sif": File("lone\na binds b c\n", "a b; a c", vertices=4),
    "numbered.sif": File("68\tGRID:1\t33\n68\tGRID:2\t35\n", "68 33; 68 35"),
    "sif.txt": File("a b\tpp\tc\n", "a b c"),
    "ring.col": File(
        "c a ring of five\np edge 5 5\ne 1 2\ne 2 3\ne 3 4\ne 4 5\ne 5 1\n",
        "1 2; 2 3; 3 4; 4 5; 5 1",
        False,
    ),
    "both_ways.col": File("p edge 3 2\ne 1 2\ne 2 1\n", "1 2", False, vertices=3),
    "roads.gr": File("c three roads\np sp 4 3\na 1 2 7\na 2 3 4\na 3 4 9\n", "1 2 7; 2 3 4; 3 4 9"),
    "flow.max": File("p max 2 1\nn 1 s\nn 2 t\nc arcs\na 1 2 5\n", "1 2 5"),
    "pace.gr": File("p tw 3 2\n1 2\n2 3\n", "1 2; 2 3", False),
    "trees.net": File(TREES, "ash elm; elm oak", False),
    "commented.net": File("% a note\n" + TREES, "ash elm; elm oak", False),
    "project.paj": File(
        "Some prose\n*Partition kinds\n*Vertices 1\n7\n*Network n\n" + TREES,
        "ash elm; elm oak",
        False,
    ),
    "mixed.net": File(
        "*vertices 4\n*arcs\n1 2 0.5 c Red\n*edgeslist\n2 3\n",
        "1 2 0.5; 2 3 1.0; 3 2 1.0",
        vertices=4,
        warns="mixes",
    ),
    "two_modes.net": File("*Vertices 3 1\n*Matrix\n2 1\n", "1 2 2; 1 3 1", **SIDED),
    "gml_named.txt": File(
        'Creator "me"\nVersion 1\ngraph\n[\n  node\n  [\n    id 0\n  ]\n]\n', "", False, vertices=1
    ),
    "pairs.json": File('[{"year": 1, "from_uid": 2, "to_uid": 3}]', "2 3"),
    "trees.gdf": File(
        "nodedef>name VARCHAR,label VARCHAR\nn1,Ash\nn2,Elm\nn3,Oak\n"
        "edgedef>node1 VARCHAR,node2 VARCHAR\nn1,n2\nn2,n3\n",
        "n1 n2; n2 n3",
        False,
    ),
    "metis.txt": File("4 3\n2\n1 3 4\n2\n2\n", "1 2; 2 3; 2 4", False),
    "metis_ring.txt": File("3 3\n2 3\n1 3\n1 2\n", "3 3; 2 3; 1 3; 1 2", warns="format='metis'"),
    "size_commented.mtx": File(
        MTX + "coordinate pattern symmetric\n%4 4 3\n2 1\n3 2\n4 3\n", "2 1; 3 2; 4 3", False
    ),
    "weights_commented.mtx": File(
        MTX + "coordinate integer general\n% 3 3 2\n3 3 2\n1 2 1\n1 3 1\n", "1 2 1; 1 3 1"
    ),
    "no_banner.mtx": File("% a graph\n3 3 1\n1 2\n", "1 2", vertices=3),
    "oblong.mtx": File(
        MTX + "coordinate real general\n2 3 2\n1 1 .5\n2 1 2\n",
        "1 1 0.5; 2 1 2.0",
        vertices=5,
        **SIDED,
    ),
    "square.mtx": File(
        MTX + "coordinate pattern symmetric\n2 2 1\n2 1\n",
        "1 2; 2 1",
        **SIDED,
        options={"bipartite": True},
    ),
    "zeros.mtx": File(
        MTX + "coordinate integer general\n2 2 3\n1 2 0\n2 1 4\n2 1 4\n", "1 2 0; 2 1 4; 2 1 4"
    ),
    "array.mtx": File(MTX + "array integer general\n2 2\n0\n3\n4\n0\n", "2 1 3; 1 2 4"),
    "triangle.mtx": File(MTX + "array real symmetric\n2 2\n0\n3\n1\n", "2 1 3.0; 2 2 1.0", False),
}
READ = MATRICES | EDGE_LISTS | OTHERS
REFUSED = {
    "lfs_pointer.csv": File(
        f"version https://git-lfs.github.com/spec/v1\noid sha256:{'0' * 64}\nsize 4321\n",
        "Git LFS pointer.*git lfs pull",
    ),
    "page.csv": File("<!DOCTYPE html>\n<html lang=en>\n", "a web page"),
    "dot.txt": File("digraph G {\na -> b\n}\n", "DOT"),
    "tuples.txt": File("(1, 2)\n(2, 3)\n", "Remove the brackets"),
    "ucinet.txt": File("dl n=2\ndata:\n0 1\n1 0\n", "UCINET"),
    "nodes.csv": File("Id,Label,kind\nann,Ann,person\n", "with this as vertices="),
    "unsure.csv": File("a,b,c\nd,e,f\n", "header=True.*weight_column=False.*dst_column=2"),
    "ragged.txt": File("1 2 3\n2 3\n3 1 2 4\n4 1 2\n", "format='adjacency'"),
    "weighted_lists.txt": File("1: 2 0.5 3 0.7\n", "line 1: .*no weights"),
    "thousand.csv": File('src,dst,weight\n1,2,"1,200"\n', "line 2: .*decimal='.' or decimal=','"),
    "twice.csv": File(",a,b,c,d\nx,0,1,0,0\nx,1,0,0,1\n", "two rows have the label 'x'"),
    "slip.csv": File(PLAIN.replace("1,0,0,1,0", "1,0,o,1,0"), "line 2: .*'o' is not a number"),
    "cut_off.gr": File("p sp 3 2\na 1 2 7\n", "line 1: .*2 edges, but 1"),
    "beyond.col": File("p edge 2 1\ne 1 3\n", "line 2: there is no vertex 3"),
    "beyond.net": File("*Vertices 2\n*Arcs\n1 3\n", "line 3: there is no vertex '3'"),
    "beyond.mtx": File(MTX + "coordinate pattern general\n2 3 1\n3 1\n", "line 3: .*no row 3"),
}


def write(folder, name, file):
    for other, text in ({name: file.text} | file.beside).items():
        (folder / other).write_text(text, encoding="utf-8")
    return folder / name
