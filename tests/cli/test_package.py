import subprocess
import sys
import zipfile

import safewatt
from support import EXAMPLES, ROOT


def test_every_public_name_is_there_and_documented():
    manual = (ROOT / "docs" / "reference" / "python.md").read_text()
    for name in safewatt.__all__:
        assert getattr(safewatt, name).__doc__
        assert f"`{name}" in manual


def test_help_loads_no_numerical_library():
    code = (
        "import sys, safewatt.commands; print('numpy' in sys.modules or 'pydantic' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


def test_the_wheel_alone_runs_a_site(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    code = (
        f"import safewatt, sys; print(safewatt.simulate(safewatt.load_site(sys.argv[1])).safe)\n"
        f"print(any({str(ROOT)!r} in m.__file__ and '.venv' not in m.__file__"
        " for n, m in sys.modules.items() if n.startswith('safewatt')))"
    )
    arguments = [sys.executable, "-c", code, EXAMPLES / "bench" / "site.json"]
    assert subprocess.check_output(arguments, cwd=tmp_path / "site", text=True) == "True\nFalse\n"
