import pytest


def matches(found, expected):
    """A number must be equal; text must be part of the failure."""
    return expected in str(found) if isinstance(expected, str) else found == expected


@pytest.mark.parametrize(
    ("output", "column", "expected"),
    [
        ("banner 7\n\n 1.5\t2.5 \r\n\n  \n", 2, 2.5),
        ("1.234E+00-5.678E-01", 1, 1.234),
        ("1.234E+00-5.678E-01", 2, -0.5678),
        ("0.5771964-104 2", 1, 5.771964e-105),
        ("0.1-100-0.2-101+3.5", 2, -0.2e-101),
        ("1.5-100.25", 2, -100.25),
        ("1.5-1000", 2, -1000),
        ("12-104", 2, -104),
        ("1.5-Infinity-2.5", 3, -2.5),
        ("1.5NaN 2.5", 2, "not finite"),
        ("NaN-2.5", 2, -2.5),
        ("total mass 1.5; 2.5,3.5", 5, 3.5),
        ("H2-O 4", 2, 4),
        ("v1.12.3 21.12.2026 4", 3, 4),
        ("[ 1.5 -2.5]", 2, -2.5),
        ("(1.5, 2.5)", 2, 2.5),
        ("******** 12.5", 1, "field overflow"),
        ("******** 12.5", 2, 12.5),
        ("1.500******** 12.5", 2, "field overflow"),
        ("1.500********-12.5", 3, -12.5),
        ("100.0001000.000 5.0 6.0", 2, "run together"),
        ("1.234E+001.234E+00 5.0", 2, "run together"),
        ("1.5,,3.5", 2, "empty"),
        ("1.5,,3.5", 3, 3.5),
        ("1.5 x 10^3 7", 1, "not one number"),
        ("1\u00a0234.5 7", 1, 1234.5),
        ("1.5 2.5", 3, '"1.5 2.5" has only 2 fields'),
        ("", 1, "no output"),
        ("1,5 2,5", 1, "decimal"),
        ("1,5 2,5", 3, "decimal"),
        ("1,500000,2,500000", 1, "decimal"),
        ("1,234.56", 1, "decimal"),
        ("1.234,56", 1, "decimal"),
        ("1,234,567", 2, "decimal"),
        ("-,5", 2, "decimal"),
        ("1,E+02", 1, "decimal"),
        ("7.5 1,5", 1, 7.5),
        ("3,1.5,2", 3, 2),
        ("1,2,3", 2, 2),
        ("1, 2", 2, 2),
        ("1,-2", 2, -2),
        ("1e-05,2", 2, 2),
    ],
)
def test_column(read, output, column, expected):
    assert matches(read(output, column=column), expected)


def test_column_with_a_known_decimal_mark(read):
    assert [read("a, 1,5;-2,5-3,5E+01 ,5", ",", column=n) for n in (2, 3, 4, 5)] == [
        1.5,
        -2.5,
        -35,
        0.5,
    ]
    assert read("1,5-104, 2", ",", column=1) == 1.5e-104
    assert read("1,5", ".", column=2) == 5
    assert "not one number" in read("1,5,2,5", ",", column=1)


def test_line_counts_non_blank_lines_from_either_end(read):
    output = "\n1\n\n2\n3\n\n"
    assert [read(output, column=1, line=line) for line in (1, 2, -1, -3)] == [1, 2, 3, 1]
    assert "only 3 of 4" in read(output, column=1, line=4)


@pytest.mark.parametrize(
    ("output", "marker", "expected"),
    [
        ("mass = 1\nmass: 2 kg\n", "mass", 2),
        ("mass = ******** 12.5", "mass", "field overflow"),
        ("mass = 1\nmass = NaN", "mass", "not finite"),
        ("mass = 1\nmass =\n2", "mass", "nothing follows"),
        ("mass = , 2", "mass", "empty"),
        ("mass ....... -2", "mass", -2),
        ("mass . . . . = .5", "mass", 0.5),
        ("mass,5", "mass", 5),
        ("mass; 5", "mass", 5),
        ('{"mass": 5}', "mass", 5),
        ("MASS-1.5E+00-2.5E+00", "MASS", -1.5),
        ("MASS12345.678", "MASS", 12345.678),
        ("a=1.5, b=2", "a", 1.5),
        ("a=1, b=2", "a=", 1),
        ("a=1,b=2", "a", 1),
        ("t=3.2 s", "t", 3.2),
        ("c = 4.7u", "c", 'suffix "u"'),
        ("f = 1,50000E+02", "f", 'decimal = ","'),
        ("f = ,5", "f", "decimal"),
        ("f = ,5", "f =", "decimal"),
        ("f1 = 7\nf10 = 3", "f1", "longer word"),
        ("x = 7\nx2 3", "x", "longer word"),
        ("cost = 3\ndone", "mass", 'the last line is "done"'),
    ],
)
def test_after(read, output, marker, expected):
    assert matches(read(output, after=marker), expected)


def test_after_with_line_and_column(read):
    output = "NODE\n 9 9.5\nNODE  U\n\n 1 0.5\n 2 -1.5\n 3 2.5\n*** END\n 4 99\n"
    assert read(output, after="NODE", line=2, column=2) == -1.5
    assert read("gain 1.5 2.5", after="gain", column=2) == 2.5
    assert "below it" in read(output, after="END", line=2, column=1)
    reduced = [
        read(output, after="NODE", line=1, column=2, reduce=how)
        for how in ("min", "max", "mean", "last")
    ]
    assert reduced == [-1.5, 2.5, 0.5, 2.5]
    for row in ("2 NaN", "2 *****", "***** *****", "2"):
        assert isinstance(
            read(f"U\n1 5\n{row}\n3 6", after="U", line=1, column=2, reduce="max"), str
        )


@pytest.mark.parametrize(
    ("output", "pattern", "expected"),
    [
        ("f = 1\nf = 1.5D+03\n", r"f = (\S+)", 1500),
        ("x\nf 2\r\nxf 3\n", r"^f (\S+)$", 2),
        ("A\n  7 8\n", r"A\s+\S+ (\S+)", 8),
        ("f = 1.5D+03", r"f = ([\d.]+)", "partial number"),
        ("f = 0.5-104", r"f = ([\d.]+)", "partial number"),
        ("f = -1.5", r"f.*?([\d.]+)", "partial number"),
        ("f = 12.5", r"f.*([\d.]+)", "partial number"),
        ("1.5e+03 kg", r"([\d.]+) kg", "partial number"),
        ("f = 1.#INF", r"f = ([\d.]+)", "partial number"),
        ("f = 1,5", r"f = ([\d.]+)", "decimal"),
        ("f = 1'500", r"f = ([\d.]+)", "partial number"),
        ("c = 4.7u", r"c = ([\d.]+)", 'suffix "u"'),
        ("c = 4.7u", r"c = ([\d.]+)u", 4.7),
        ("<v>4.5</v>", r"<v>([^<]+)", 4.5),
        ("run-12 ok", r"run-(\d+)", 12),
        ("f = +12.", r"(\d+)", 12),
        ("1.5-2.5", r"^([\d.]+)", 1.5),
        ("1000.0002000.000", r"^.{8}(.{8})", 2000),
        ("f = \n", r"f = (\d+)?", "no part"),
        ("f = 1.5\nf =  NaN", r"f = +([\d.]+)", "not finite"),
        ("f = 1.5\nf = *****", r"f = ([\d.]+)", "overflow"),
        ("f = 1.5\nref = NaN", r"f = ([\d.]+)", 1.5),
        ("g = 1", r"f = (\S+)", "nothing matches"),
    ],
)
def test_regex(read, output, pattern, expected):
    assert matches(read(output, regex=pattern), expected)


def test_a_group_reads_thousands_only_if_it_names_the_comma(read):
    assert read("f = 7,892.5", ".", regex=r"f = ([\d,.]+)") == 7892.5
    assert read("f = 7,892.5", ".", regex=r"f = ([^,\s]+)") == 7
    assert "mark thousands" in read("f = 7,892.5", ".", regex=r"f = (\S{1,20})")


def test_a_regex_cannot_hang(read, monkeypatch):
    monkeypatch.setattr("simopt.blackbox.listing.SEARCH_SECONDS", 0.05)
    assert "too slow" in read("a" * 60 + "!", regex=r"^((a|aa)+)$")


@pytest.mark.parametrize(
    ("output", "path", "expected"),
    [
        ('{"a": {"b": [1, 2.5e1]}}', "a.b[1]", 25),
        ('{"a": {"b": [1, 2]}}', "a.b[-1]", 2),
        ("[[1, 2], [3, 4]]", "[1][0]", 3),
        ('{"p.max [Pa]": 3}', "p.max [Pa]", 3),
        ('{"f": "1.5D+03"}', "f", 1500),
        ('Solver {v2} "x\n[INFO] go\n{\n"f": 2\n}\nbye', "f", 2),
        ('{"f": 1}\n{"f": 2}\n{"done": true}\n', "f", 2),
        ('result: {"s": "}", "f": 2} ok', "f", 2),
        ('{"x": [1\n{"f": 2}', "f", 2),
        ("[1.5]\n[12] done", "[0]", 1.5),
        ('{"g": -nan(ind), "f": .5D+01}', "f", 5),
        ('{"f": NaN}', "f", "not finite"),
        ('{"f": 1' + "0" * 5000 + "}", "f", "not finite"),
        ('{"f": *****, "old": {"f": 1}}', "f", "overflow"),
        ('{"f": 1}\n{"f": 2, "g"', "f", "cut short"),
        ('{"f": 1,5}', "f", "malformed"),
        ('{"f": null}', "f", "is null"),
        ('{"f": true}', "f", "is true"),
        ('{"f": [1]}', "f", "a list"),
        ('{"f": [1]}', "f[3]", "list of 1"),
        ('{"mass": 1}', "mas", 'did you mean "mass"'),
        ('{"f":' * 100_000, "f", "nested too deeply"),
        ("1.5 2.5", "f", "no JSON"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_json(read, output, path, expected):
    assert matches(read(output, json=path), expected)


@pytest.mark.parametrize(
    "table",
    [
        "t,f\n0,1\n1,6\n2,2\n",
        "Run 7, today\n\n t , f \n0, 1\n1, 6\n2, 2\nDone.",
        'now writing f below.\n"t";"f";\n0;"1";\n1;6;\n2;2;\n',
        "# t\tf\ns\tN\n0\t1\n# restart\n1\t6\n\t2\n",
        "t    f\n-----\n0   1.\n1  .6D1\nt    f\n2   2\nend of run\n",
        "f\n[N]\n1\n6\n2\n",
        'note,f\n"a,\nb",1\nc,6\n,2\n',
        "| t | f |\n|---|---|\n| 0 | 1 |\n| 1 | 6 |\n| 2 | 2 |\n",
    ],
)
def test_csv(read, table):
    values = [read(table, csv="f", reduce=how) for how in ("last", "min", "max", "mean")]
    assert values == [2, 1, 6, 3]


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("t,g\n0,1\n", 'the first line is "t,g"'),
        ("t,f\n", "no rows"),
        ("f,f\n1,2\n", "2 columns"),
        ("t,f\n0,1\n1\n", "has 1 cells"),
        ("t,f\n0,1\n1,\n", "empty"),
        ("t,f\n0,1\n1,nan\n", "not finite"),
        ("t,f\n0,1\nERROR,ERROR\n", "no numbers"),
        ("t,f\n0,1,5\n", "decimal"),
        ("t;f\n0;1,5\n", "decimal"),
        ("f\n1,5\n", "decimal"),
        ("f\n1\nERROR\n", "no numbers"),
    ],
)
def test_csv_failures(read, table, cause):
    for how in ("last", "max"):
        assert cause in read(table, csv="f", reduce=how)


def test_csv_with_decimal_commas(read):
    assert read("t;f\n0;1,5\n", ",", csv="f") == read('t,f\n0,"1,5"\n', ",", csv="f") == 1.5
