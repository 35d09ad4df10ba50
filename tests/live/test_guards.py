"""What the server refuses. Every request goes to a server that the test itself has started."""

import json
import socket
from urllib.parse import urlsplit

import pytest

from dashpot._live import server
from dashpot._live.server import MAX_REQUEST_BYTES
from tests.live.projects import IMPORTED, PLANE, Client, design, write


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    own = tmp_path_factory.mktemp("outer") / "project"
    own.mkdir()
    (own.parent / "secret.toml").write_text("secret")
    return own


@pytest.fixture(scope="module")
def client(folder):
    with server.serving(write(folder, PLANE + design("1%"))) as address:
        yield Client(address)


def test_it_listens_on_loopback_only(client):
    assert client.host == "127.0.0.1"
    with server._listening(0) as listener:
        assert listener.getsockname()[0] == "127.0.0.1"


def test_each_run_has_its_own_long_token(serve):
    first, second = (urlsplit(serve(None)).path for _ in range(2))
    assert first != second
    assert len(first) > 32


@pytest.mark.parametrize("path", ["", "state", "main.js", "do/undo", "stop"])
def test_nothing_is_served_without_the_token(client, path):
    method, body = ("POST", "{}") if path in ("do/undo", "stop") else ("GET", None)
    assert client.request(method, client.root + path, body).status == 200
    for root in ("/", f"{client.root[:-2]}/", f"{client.root[:-1]}x/", "/%C3%A9/"):
        refused = client.request(method, root + path)
        assert refused.status == 403
        assert client.root.encode() not in refused.body


@pytest.mark.parametrize("host", ["other.invalid:{}", "127.0.0.1.invalid:{}", "127.0.0.1", ""])
def test_another_host_is_refused(client, host):
    assert client.request("GET", client.root, Host=host.format(client.port)).status == 403


@pytest.mark.parametrize("origin", ["http://other.invalid", "null", "http://127.0.0.1:1", ""])
def test_another_origin_is_refused(client, origin):
    assert client.request("POST", f"{client.root}do/undo", Origin=origin).status == 403
    assert client.request("GET", f"{client.root}state", Origin=origin).status == 403


@pytest.mark.parametrize("name", ["127.0.0.1", "localhost"])
def test_its_own_host_and_origin_are_served(client, name):
    host = f"{name}:{client.port}"
    response = client.request("GET", client.root, Host=host, Origin=f"http://{host}")
    assert response.status == 200
    assert "default-src 'none'" in response.headers["content-security-policy"]
    assert "access-control-allow-origin" not in response.headers


def test_a_large_request_is_refused_unread(client):
    path = f"{client.root}do/limit"
    stated = {"Content-Length": str(MAX_REQUEST_BYTES + 1)}
    assert client.request("POST", path, **stated).status == 413
    assert client.request("POST", path, **{"Transfer-Encoding": "chunked"}).status == 411
    assert "drift_limit" in client.do("limit", text="x" * (MAX_REQUEST_BYTES - 20))["error"]


@pytest.mark.parametrize("path", ["../secret.toml", "..%2Fsecret.toml", "frame.toml", "server.py"])
def test_only_the_files_of_the_page_are_served(client, path):
    assert client.request("GET", client.root + path).status == 404


@pytest.mark.parametrize(
    "name",
    ["../secret.toml", "..\\secret.toml", "{}/secret.toml", "C:secret", "..", "", "a\0", "NUL"],
)
def test_nothing_is_saved_outside_the_folder(client, folder, name):
    before = set(folder.parent.rglob("*"))
    reply = client.do("save", name=name.format(folder.parent), replace="secret.toml")
    assert "not a plain file name" in reply["error"]
    assert set(folder.parent.rglob("*")) == before
    assert (folder.parent / "secret.toml").read_text() == "secret"


def test_a_link_is_not_followed(client, folder):
    try:
        (folder / "link.toml").symlink_to(folder.parent / "secret.toml")
    except OSError:
        pytest.skip("this system makes no links")
    assert "is a link" in client.do("save", name="link.toml", replace="link.toml")["error"]
    assert (folder.parent / "secret.toml").read_text() == "secret"


def test_a_field_cannot_add_keys_that_name_files(client):
    assert "drift_limit must" in client.do("limit", text='1\ncatalogue = "../secret.toml"')["error"]
    typed = {"type": "viscous", "catalogue": "../secret.toml"}
    assert 'unknown key "catalogue"' in client.do("device", typed=typed)["error"]


def test_a_pasted_value_cannot_add_tables(serve):
    form = {
        "units": "kN, m, t",
        "damping": "2%",
        "sds": "1 g",
        "table": "Mass,Stiffness,Height\n1,99,3",
    }
    form["sd1"] = '1 g"\n[[records]]\npath = "secret.toml'
    assert "sd1" in Client(serve(None)).do("start", form=form)["error"]


@pytest.mark.parametrize(
    ("command", "body"),
    [
        ("_place", {"at": None, "storey": 1}),
        ("limit", {"text": 1}),
        ("limit", {"path": "x"}),
        ("undo", []),
        ("undo", None),
    ],
)
def test_only_known_commands_and_arguments_are_taken(client, command, body):
    text = "{" if body is None else json.dumps(body)
    assert client.request("POST", f"{client.root}do/{command}", text).status == 400


def test_a_changed_script_is_not_run(imported, opened, tmp_path):
    client = opened(IMPORTED + design("1%"))
    with (tmp_path / "frame.py").open("a") as script:
        script.write("changed = True\n")
    assert "import" in client.state(lambda state: state["fileError"])["fileError"]
    assert client.do("reload")["state"]["fileError"]


def test_a_port_in_use_gets_one_message(dashpot):
    with socket.create_server(("127.0.0.1", 0)) as own:
        done = dashpot("live", "--port", own.getsockname()[1], "--no-browser")
    assert done.status == 2
    assert "leave out --port" in done.err
