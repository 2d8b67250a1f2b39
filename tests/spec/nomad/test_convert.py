import pytest

from simopt.errors import SpecError
from simopt.spec import load_spec
from simopt.spec.nomad import convert


@pytest.fixture
def converted(tmp_path):
    def converted(text, encoding="utf-8"):
        (tmp_path / "param.txt").write_bytes(text.encode(encoding))
        conversion = convert(tmp_path / "param.txt", tmp_path)
        for name, content in {"spec.toml": conversion.spec, **conversion.beside}.items():
            (tmp_path / name).write_text(content, encoding="utf-8")
        return load_spec(tmp_path / "spec.toml"), "\n".join(conversion.notes)

    return converted


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_every_form_of_entry(converted, encoding):
    spec, notes = converted(
        """
        Dimension 6   # comment
        BB_EXE "bb#1.exe"
        bb_input_type (R I B R R R)
        BB_OUTPUT_TYPE CNT_EVAL EB obj - PB OBJ
        LOWER_BOUND * -6
        UPPER_BOUND ( 5 6.5 - +INF 1e20 9)
        LOWER_BOUND 3-4 0.13
        GRANULARITY 3 0.1
        X0 * 1
        X0 4-5 2
        FIXED_VARIABLE 5
        MAX_BB_EVAL 50
        MULTI_OVERALL_BB_EVAL 500
        MAX_TIME 60
        SEED 7
        DISPLAY_STATS BBE ( SOL ) OBJ
        """.replace("\n", "\r\n"),
        encoding,
    )
    assert [(v.lower, v.upper, v.integer, v.step) for v in spec.problem().variables] == [
        (-6, 5, False, 0),
        (-6, 6, True, 0),
        (0, 1, True, 0),
        (0.2, None, False, 0.1),
        (0.13, None, False, 0),
        (2, 2, False, 0),
    ]
    assert list(spec.starts()[0].values()) == [1, 1, 1, 1, 2, 2]
    columns = {table.name: table.column for table in spec.readings}
    assert columns == {"f1": 3, "f2": 6, "g1": 2, "g2": 5, "extra1": 1, "extra2": 4}
    assert (spec.run.max_evaluations, spec.run.max_time, spec.run.seed) == (500, 60, 7)
    assert spec.simulator.command[0].argv == ("./bb#1.exe", "{{input}}")
    assert "Left out: MAX_BB_EVAL, DISPLAY_STATS." in notes


@pytest.mark.parametrize(
    "x0",
    ["X0 x0.txt", "X0 (1 1)\nX0 (2 3)", "X0 1 (2 3)\nX0 0 (1 1)", "X0 * 1\nX0 1 0 2\nX0 1 1 3"],
)
def test_several_start_points(converted, tmp_path, x0):
    (tmp_path / "x0.txt").write_text("1 1\n2\n3\n")
    spec, _ = converted(f"DIMENSION 2\nBB_EXE bb\n{x0}")
    assert spec.starts() == [{"x1": 1, "x2": 1}, {"x1": 2, "x2": 3}]


@pytest.mark.parametrize(
    ("executable", "argv"),
    [
        ('"$python3 bb.py"', ["python3", "{{spec_dir}}/bb.py"]),
        ("$python3 $bb.py", ["python3", "{{spec_dir}}/bb.py"]),
        ("'$mpirun $-np $4 bb.exe'", ["mpirun", "-np", "4", "{{spec_dir}}/bb.exe"]),
        ('"../bin/solar $8"', ["../bin/solar", "8"]),
        ("$SOLAR_HOME/bin/solar $8 # comment", ["/opt/solar/bin/solar", "8"]),
        ("/opt/bb", ["/opt/bb"]),
    ],
)
def test_the_blackbox_is_found_as_nomad_finds_it(
    converted, tmp_path, monkeypatch, executable, argv
):
    monkeypatch.setenv("SOLAR_HOME", "/opt/solar")
    (tmp_path / "bb.py").touch()
    spec, _ = converted(f"DIMENSION 1\nX0 ( 0 )\nBB_EXE {executable}")
    assert spec.simulator.command[0].argv == (*argv, "{{input}}")


def test_all_faults_come_at_once(converted):
    with pytest.raises(SpecError) as caught:
        converted(
            "DIMENSION 2\nX0 ( 1 2 3 )\nLOWER_BOUND 1-2 0\nUPPER_BOUND * 1,5\n"
            "BB_INPUT_TYPE ( R C )\nBB_OUTPUT_TYPE PB\nX0 none.txt"
        )
    for words in (
        "line 2: X0",
        "within 0-1",
        '"1,5"',
        "choices",
        "no OBJ",
        "no BB_EXE",
        "none.txt",
    ):
        assert words in str(caught.value)
