"""Pages, terminals and Ctrl-C, as the command line meets them."""

import os
import re
import select
import shutil
import subprocess
import sys

import pytest

from hullfit.cli import commands, main
from tests.data import EXAMPLES, ROOT

CEMENT = str(EXAMPLES / "cement.csv")
COMMAND = [sys.executable, "-m", "hullfit"]


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        (["fit", CEMENT, "y ~ x1 - 1", "--method=fast", "--check=x1 < 0"], 1, "refuted"),
        (["fit", CEMENT, "y ~ x1 + I(2*x1)"], 3, "No range could be proved"),
        (["diagnose", CEMENT, "x1 + x2"], 0, "Proved bounds on each VIF"),
    ],
)
def test_the_format_changes_no_verdict(arguments, code, words, tmp_path, capsys):
    page = tmp_path / "page.html"
    assert main([*arguments, "--json"]) == code
    capsys.readouterr()
    assert main(arguments) == code
    plain = capsys.readouterr()
    assert main([*arguments, "--html", str(page)]) == code
    assert capsys.readouterr().out == plain.out
    assert words in page.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("path", "message"),
    [
        ("data.csv", "it is an input"),
        ("soft.html", "it is an input"),
        ("hard.html", "it is an input"),
        ("./new.csv", "it is an input"),
        ("saved.csv", "Two outputs"),
        ("absent/page.html", "folder does not exist"),
        ("absent/", "Name a file"),
        ("-", "Name a file"),
        ("", "Name a file"),
        pytest.param(
            "x" * 300,
            "too long",
            marks=pytest.mark.skipif(sys.platform == "win32", reason="Windows words it otherwise"),
        ),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_path_is_refused_before_any_work(path, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(commands, "Regression", pytest.fail)
    for name in ("data.csv", "new.csv"):
        shutil.copy(CEMENT, name)
    os.symlink("data.csv", "soft.html")
    os.link("new.csv", "hard.html")
    options = ["--predict=new.csv", "--check=x1>0", "--counterexample=saved.csv", "--html", path]
    assert main(["fit", "data.csv", "y ~ x1", *options]) == 2
    assert message in capsys.readouterr().err
    assert len(os.listdir()) == 4


@pytest.mark.parametrize(
    ("is_terminal", "setting", "is_coloured"),
    [
        (True, {}, True),
        (True, {"NO_COLOR": "1"}, False),
        (True, {"TERM": "dumb"}, False),
        (False, {}, False),
    ],
)
def test_colour(is_terminal, setting, is_coloured, monkeypatch, capsys):
    for name, value in ({"NO_COLOR": "", "TERM": "xterm", "WT_SESSION": "1"} | setting).items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr(sys.stdout, "isatty", lambda: is_terminal)
    main(["fit", CEMENT, "y ~ x1", "--method=fast"])
    assert ("\x1b" in capsys.readouterr().out) == is_coloured


@pytest.mark.skipif(sys.platform == "win32", reason="Windows ignores LC_ALL")
def test_names_beyond_ascii_work_under_an_ascii_locale(tmp_path):
    path = tmp_path / "données.csv"
    path.write_text("é,y\n1.0,2.0\n5.0,3.0\n9.0,7.0\n", encoding="utf-8")
    locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    command = [*COMMAND, "fit", path, "y ~ é", "--check", "é > 0"]
    done = subprocess.run(command, env=os.environ | locale, capture_output=True, check=False)
    assert (done.returncode, done.stderr) == (0, b"")
    assert b"Claim \\xe9 > 0: proved" in done.stdout


def test_ctrl_c_on_a_real_terminal_keeps_the_bounds_so_far():
    pty = pytest.importorskip("pty")
    ours, theirs = pty.openpty()
    # The child takes the terminal as its own, so that a typed Ctrl-C becomes a signal.
    start = (
        "import os, signal; from hullfit.cli import main; os.login_tty(0); "
        "signal.signal(signal.SIGINT, signal.default_int_handler); raise SystemExit(main())"
    )
    endless = ["--method=sharp", "--tol=0", "--budget=1000000000000", "--error=*=1"]
    command = [sys.executable, "-c", start, "fit", CEMENT, "y ~ x1 + x2 + x3", *endless]
    child = subprocess.Popen(command, stdin=theirs, env=os.environ | {"TERM": "xterm"})

    def read_until(words):
        screen = b""
        while words not in screen:
            assert select.select([ours], [], [], 60)[0], screen
            screen += os.read(ours, 4096)
        return screen.decode()

    try:
        read_until(b"Ctrl-C keeps what is proved")
        os.write(ours, b"\x03")
        screen = read_until(b"hullfit: interrupted")
        assert child.wait(60) == 0
    finally:
        child.kill()
        os.close(ours)
        os.close(theirs)
    assert "Stopped early" in screen
    [row] = [line.split() for line in screen.splitlines() if line.startswith("x1 ")]
    assert float(row[2]) < 1.6959 < float(row[3])


@pytest.mark.parametrize("command", ["fit", "diagnose", "sharpness"])
def test_the_reference_has_every_option(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    options = set(re.findall(r"--[a-z-]+", capsys.readouterr().out)) - {"--help"}
    reference = (ROOT / "docs" / "cli.md").read_text(encoding="utf-8")
    assert options - set(re.findall(r"--[a-z-]+", reference)) == set()
