"""OpenSees on the workers of Dask, which are all started here, on loopback."""

import json
import os
import pickle
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

import dashpot as dp
from dashpot._opensees.runs import Suite
from dashpot._opensees.session import Script
from dashpot._opensees.spread import Machines, Runner, SentRunner, run_jobs
from dashpot._study import cluster
from tests.opensees.scripts import BAY, HEAD, PLANE, RECORDS, VISCOUS, pulse, write

distributed = pytest.importorskip("distributed")
psutil = pytest.importorskip("psutil")

# It runs in work/, imports a package beside itself, and reads a file in a third folder.
SCRIPT = "from parts.floors import MASS\nfactor = float(open('../data/factor.txt').read())\n"
SCRIPT += PLANE.replace("30.0", "MASS * factor")
MODEL = HEAD.replace('"frame.py"', '"model/frame.py"\nfolder = "work"')
# Every Python that a worker starts runs this first.
BLINDFOLD = """\
import os, sys
def refuse(event, arguments):
    if event in ("open", "os.chdir", "os.listdir") and str(arguments[0]).startswith({hidden!r}):
        raise FileNotFoundError(2, "No such file", arguments[0])
sys.addaudithook(refuse)
"""


@pytest.fixture(scope="module")
def projects(tmp_path_factory):
    """The folder that the workers cannot see, with a project in "first"."""
    folder = tmp_path_factory.mktemp("hidden") / "first"
    path = write(folder, "", MODEL + BAY + RECORDS + VISCOUS + "[study]\nscales = [1, 2]\n", 3)
    for name, text in {
        "model/frame.py": SCRIPT,
        "model/parts/__init__.py": "",
        "model/parts/floors.py": "MASS = 20.0\n",
        "data/factor.txt": "1.5\n",
    }.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    (folder / "work").mkdir()
    dp.import_model(path)
    return folder.parent


def copy(projects, name):
    return shutil.copytree(projects / "first", projects / name) / "frame.toml"


@contextmanager
def two_workers(folder, hidden):
    """Yields their client and their processes. Each has a folder of its own."""
    (site := folder / "site-packages").mkdir(parents=True)
    (site / "sitecustomize.py").write_text(BLINDFOLD.format(hidden=str(hidden)))
    paths = filter(None, [str(site), os.environ.get("PYTHONPATH")])
    local = {"host": "127.0.0.1", "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with (
        cluster._quiet_dask(),
        distributed.LocalCluster(n_workers=0, dashboard_address=None, **local) as empty,
        distributed.Client(empty, set_as_default=False) as client,
    ):
        command = [sys.executable, "-m", "distributed.cli.dask_worker", empty.scheduler_address]
        command += ["--no-nanny", "--nthreads=1", "--host=127.0.0.1", "--local-directory=."]
        command += ["--no-dashboard", "--dashboard-address=127.0.0.1:0"]
        settings, workers = os.environ | {"PYTHONPATH": os.pathsep.join(paths)}, []
        try:
            for home in (folder / "a", folder / "b"):
                home.mkdir()
                own_temp = settings | dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(home))
                quiet = {"stderr": subprocess.DEVNULL}
                workers.append(psutil.Popen(command, cwd=home, env=own_temp, **quiet))
            client.wait_for_workers(2, timeout=120)
            yield client, workers
        finally:
            for worker in workers:
                if worker.poll() is None:
                    worker.kill()
                worker.wait()


@pytest.mark.slow
def test_workers_without_the_files_give_the_proof_of_one_process(dashpot, projects, tmp_path):
    alone = dashpot("verify", copy(projects, "alone"), "--processes", "1", "--json").json
    with two_workers(tmp_path / "workers", projects) as (client, workers):
        with pytest.raises(FileNotFoundError):
            client.submit(open, str(projects / "first" / "frame.toml")).result()
        address = client.scheduler.address
        spread = dashpot("verify", copy(projects, "spread"), "--scheduler", address, "--json")
        assert spread.json == alone
        assert all(client.run(lambda dask_worker: dask_worker.state.executed_count).values())
        assert not [*tmp_path.rglob("factor.txt"), *tmp_path.rglob("dashpot-*")]

        study = dashpot(
            "study", projects / "first/frame.toml", "--verify", "--scheduler", address, "--json"
        )
        assert study.json["model"] == "opensees"

        killed = []

        def kill_in_an_analysis(*_):
            deadline = time.monotonic() + 0.5
            while not killed and time.monotonic() < deadline:
                for worker in workers:
                    if not killed and worker.children():
                        worker.kill()
                        killed.append(worker)

        project = dp.load_project(copy(projects, "killed"))
        found = dp.verify(project, client=client, progress=kill_in_an_analysis)
        assert killed
        assert len(client.nthreads()) == 1
    again = dashpot("verify", project.path, "--json").json
    assert again["drift_ratio"] == alone["drift_ratio"] == found.drift_ratio.tolist()


@pytest.mark.slow
def test_a_worker_ends_an_analysis_that_is_no_longer_wanted(projects):
    building = dp.load_project(projects / "first" / "frame.toml").building
    job = Suite(building, (dp.Record(pulse(seconds=30), 0.01),), "auto", (0.0,), 0.0).job(
        (0, 0), 1000
    )
    with cluster._quiet_dask(), cluster.local_client(1) as client:
        (worker,) = map(psutil.Process, client.run(os.getpid).values())

        def interrupt(share):
            if worker.children():
                raise KeyboardInterrupt

        with pytest.raises(KeyboardInterrupt):
            run_jobs(building, [job], Machines(client=client), print, interrupt)
        # The worker's one thread takes this next. Left to run, the analysis takes many minutes.
        assert client.submit(abs, -1).result(timeout=60) == 1
        assert not worker.children()


SHORT = dp.Record(pulse(seconds=0.3), 0.01)
NOTEBOOK = {"cells": [{"cell_type": "code", "source": ["%run parts/mass.py\n", PLANE]}]}
TCL = """\
source ../shared/mass.tcl
model basic -ndm 2 -ndf 3
geomTransf Linear 1
node 1 0 0; node 2 0 3
fix 1 1 1 1
mass 2 $mass 0 0
element elasticBeamColumn 1 1 2 0.01 2e8 3e-4 1
"""
# It names its files in full, looks for one that it does not read, and enters an empty folder.
FULL_PATHS = """\
import os, sys
sys.path.append(r"HOME/library")
import sizes
assert os.path.exists("flag") and float(open(r"HOME/data/factor.txt").read()) == sizes.FACTOR
os.chdir("results")
"""
LAYOUTS = {
    "notebook": {"a.ipynb": json.dumps(NOTEBOOK), "parts/mass.py": "MASS = 1\n"},
    "tcl": {"model/a.tcl": TCL, "shared/mass.tcl": "set mass 10\n"},
    "package": {
        "top/inner/a.py": f"import beside\n{PLANE}",
        **dict.fromkeys(["top/__init__.py", "top/inner/__init__.py", "beside.py"], "#\n"),
    },
    "full paths": {
        "model/a.py": FULL_PATHS + PLANE,
        **{"library/sizes.py": "FACTOR = 2\n", "data/factor.txt": "2"},
        **{"model/flag": "yes", "model/results/old.txt": "1"},
    },
}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::dashpot.DashpotWarning")
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_script_finds_on_a_worker_what_it_found_at_home(layout, tmp_path, monkeypatch):
    if layout == "tcl":
        pytest.importorskip("tkinter")
    home = tmp_path / "home"
    for name, text in LAYOUTS[layout].items():
        (home / name).parent.mkdir(parents=True, exist_ok=True)
        (home / name).write_text(text.replace("HOME", str(home)))
    dp.import_model(home / next(iter(LAYOUTS[layout])), units="kN,m,t", out=home / "p.toml")
    building = dp.load_project(home / "p.toml").building
    script = Script.of(building)
    name, request = Suite(building, (SHORT,), "auto", (0.0,), 0.0).job((0, 0), 1)
    expected = Runner(None, script).analyse(name, request)
    sent = pickle.dumps(SentRunner(None, script))
    shutil.rmtree(home)
    monkeypatch.setattr(cluster, "this_worker", lambda: (tmp_path, lambda: False))
    assert pickle.loads(sent).analyse(name, request) == expected
    assert not any(tmp_path.iterdir())


@pytest.mark.slow
def test_a_program_without_a_guard_can_start_workers(projects, tmp_path):
    program = tmp_path / "program.py"
    program.write_text(
        "import sys, dashpot as dp\nprint('started')\n"
        "print(dp.verify(dp.load_project(sys.argv[1]), workers=1).agrees)\n"
    )
    command = [sys.executable, program, copy(projects, "workers")]
    done = subprocess.run(command, capture_output=True, text=True, timeout=200)
    assert done.stdout.split() == ["started", "True"], done.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["verify", "--workers", "2", "--processes", "2"], "cannot both be given"),
        (["verify", "--workers", "2", "--scheduler", "127.0.0.1:1"], "cannot both be given"),
        (["verify", "--workers", "0"], "--workers"),
        (["verify", "--scheduler", ""], "--scheduler cannot be"),
        (["study", "--refine", "2"], "go with --verify"),
    ],
)
def test_bad_options_are_refused(dashpot, project, arguments, message):
    outcome = dashpot(arguments[0], project, *arguments[1:])
    assert outcome.status == 2
    assert message in outcome.err
