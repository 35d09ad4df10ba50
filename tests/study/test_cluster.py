"""Against a real scheduler and worker processes, all started here on loopback."""

import json
import logging
import socket
from threading import Timer

import pytest

import dashpot as dp
from dashpot._cli.app import main
from dashpot._study import cluster, run
from dashpot._study.settings import check_settings
from tests.study import cases

distributed = pytest.importorskip("distributed")
psutil = pytest.importorskip("psutil")
RECORDS = cases.records()


@pytest.fixture(scope="module")
def open_before():
    """Other tests import OpenSeesPy, which opens a socket of its own in this process."""
    return {connection.laddr for connection in psutil.Process().net_connections()}


@pytest.fixture(scope="module")
def client(open_before):
    with cluster._quiet_dask(), cluster.local_client(2) as started:
        yield started


def study(client, **options):
    return dp.study(cases.damped(), RECORDS, **cases.OPTIONS, client=client, **options)


def workers(client):
    return [psutil.Process(nanny.pid) for nanny in client.cluster.workers.values()]


def test_two_workers_give_the_results_of_one_process(client, reference, small_chunks):
    assert cases.arrays(study(client)) == cases.arrays(reference)
    logs = client.run(lambda dask_worker: list(dask_worker.transfer_incoming_log))
    fetched = [key for log in logs.values() for entry in log for key in entry["keys"]]
    assert len(fetched) == 1, "the records go to one worker, and once from there to the other"
    assert all(client.run(lambda dask_worker: dask_worker.state.executed_count > 1).values())


def test_everything_listens_on_loopback_only(client, open_before):
    processes = [psutil.Process(), *workers(client)]
    opened = {c.laddr for p in processes for c in p.net_connections()} - open_before
    assert {address.ip for address in opened} == {"127.0.0.1"}


@pytest.mark.parametrize("killed", [1, 2])
@pytest.mark.slow
def test_results_survive_the_death_of_workers(client, reference, small_chunks, killed):
    client.wait_for_workers(2, timeout=120)
    victims, at = workers(client)[:killed], []

    def kill(done, total):
        if done and not at:
            at.append(sum(map(len, client.processing().values())))
            for process in victims:
                process.kill()

    options = cases.OPTIONS | {"samples": 10}
    result = dp.study(cases.damped(), RECORDS, **options, client=client, progress=kill)
    assert at[0] > 0, "chunks were under way"
    assert cases.arrays(result) == cases.arrays(dp.study(cases.damped(), RECORDS, **options))


@pytest.mark.slow
def test_an_interrupt_leaves_the_client_usable_and_threads_resume(
    client, reference, small_chunks, tmp_path
):
    def interrupt(done, total):
        if done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        study(client, out=tmp_path, progress=interrupt)
    assert list(tmp_path.glob("chunks/*.json"))
    assert client.submit(abs, -1).result(timeout=60) == 1
    assert cases.arrays(study(None, out=tmp_path)) == cases.arrays(reference)


def test_an_error_on_a_worker_comes_back_as_itself(client):
    with pytest.raises(dp.InputError, match="noise 1: a step of 1e-09 s"):
        dp.study(cases.damped(), RECORDS[0], step=1e-9, client=client)


def test_workers_of_another_release_are_refused(client, monkeypatch):
    monkeypatch.setattr("dashpot._base.version.__version__", "99")
    with pytest.raises(dp.DashpotError, match="same version on the whole cluster"):
        study(client)


@pytest.mark.slow
def test_the_command_joins_a_scheduler(client, tmp_path, capsys):
    project = tmp_path / "p.toml"
    (tmp_path / "r.txt").write_text("\n".join(map(str, RECORDS[0].acceleration)))
    project.write_text(
        "[building]\nmass = [1e5, 1e5]\nstiffness = 4e7\nheight = 3\nyield_force = 4e5\n"
        '[[records]]\npath = "r.txt"\nunits = "m/s2"\ndt = 0.02\n[study]\nscales = [1, 2]\n'
    )
    printed = []
    for flags in ([], ["--scheduler", client.scheduler.address]):
        with pytest.raises(SystemExit, match="0"):
            main(["study", str(project), "--json", *flags])
        printed.append(json.loads(capsys.readouterr().out))
    assert printed[0] == printed[1]
    assert client.nthreads(), "the cluster is left running"


def on(address, tell):
    executor = cluster.choose(scheduler=address)
    with cluster.telling(tell):
        return run.run_study(cases.damped(), RECORDS, check_settings(), "auto", executor)


def test_a_scheduler_that_does_not_answer_is_bad_input(monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        with pytest.raises(dp.InputError, match="no Dask scheduler answered"):
            on(f"tcp://127.0.0.1:{held.getsockname()[1]}", print)


@pytest.mark.slow
def test_losing_the_scheduler_is_an_error_and_no_hang(monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 2)
    with distributed.LocalCluster(
        n_workers=0,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    ) as empty:
        said, closing = [], Timer(0.5, empty.close)
        with pytest.raises(dp.DashpotError, match="connection to its scheduler was lost"):
            on(empty.scheduler_address, lambda text: (said.append(text), closing.start()))
        closing.join()
    assert "no workers yet" in said[0]


@pytest.mark.slow
def test_the_death_of_the_last_worker_is_told_and_then_an_error(monkeypatch, small_chunks):
    monkeypatch.setattr(cluster, "_ASK_SECONDS", 0.05)
    monkeypatch.setattr(cluster, "_REPLACE_SECONDS", 0.5)
    options = cases.OPTIONS | {"samples": 100}

    def end_the_worker(done, total):
        if done:
            alone.scale(0)

    with (
        distributed.LocalCluster(
            n_workers=1,
            threads_per_worker=1,
            processes=False,
            protocol="tcp://",
            worker_dashboard_address="127.0.0.1:0",
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        ) as alone,
        distributed.Client(alone, set_as_default=False) as client,
        pytest.warns(dp.DashpotWarning, match="lost its last worker. Waiting"),
        pytest.raises(dp.DashpotError, match="lost its last worker, and the work could not"),
    ):
        dp.study(cases.damped(), RECORDS, **options, client=client, progress=end_the_worker)


def test_dasks_own_tracebacks_are_not_shown(caplog):
    # A cluster of another test may still be open, with the logs silenced.
    caplog.set_level(logging.WARNING, "distributed.client")
    client_log = logging.getLogger("distributed.client")
    with cluster._quiet_dask():
        assert not client_log.isEnabledFor(logging.ERROR)
    assert client_log.isEnabledFor(logging.ERROR)


def test_a_version_mismatch_is_not_blamed_on_tls(monkeypatch):
    def older_scheduler(*arguments, **options):
        raise TypeError("Scheduler.identity() got an unexpected keyword argument 'n_workers'")

    monkeypatch.setattr(distributed, "Client", older_scheduler)
    with pytest.raises(dp.InputError, match=r"n_workers.*another version of Dask") as refusal:
        on("tcp://127.0.0.1:1", print)
    assert "TLS" not in str(refusal.value)
    with pytest.raises(dp.InputError, match="TLS needs certificates"):
        on("tls://127.0.0.1:1", print)
