import hashlib
import runpy
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from support import ROOT, STORED

from bbob_noisy_es.experiment.store import Results
from bbob_noisy_es.report.data import reference_names
from bbob_noisy_es.report.export import About, export


@pytest.fixture(scope="session")
def tgz(tmp_path_factory):
    """The stored trials of opl, as a BBOB submission."""
    folder = tmp_path_factory.mktemp("export")
    return export(Results(STORED / "results-1"), "opl", folder, About())[0]


@pytest.fixture
def script(monkeypatch, capsys):
    """Runs a script of post/ in this process, and returns what it printed."""
    monkeypatch.syspath_prepend(ROOT / "post")

    def call(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        capsys.readouterr()
        runpy.run_path(str(ROOT / "post" / f"{name}.py"), run_name="__main__")
        return capsys.readouterr().out

    return call


@pytest.fixture
def made(script, monkeypatch, tmp_path_factory):
    """References of the stored trials, in place of the package's own."""
    monkeypatch.setattr(reference_names, "FOLDER", tmp_path_factory.mktemp("references"))
    script("make_reference", STORED / "results-1")
    return reference_names.FOLDER


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        server.requests.append(self.path)
        content = server.files.get(self.path[1:])
        if content is None:
            return self.send_error(404)
        self.send_response(200)
        self.send_header("Content-Length", len(content))
        self.end_headers()
        self.wfile.write(content[: server.cut] if self.path.endswith(".tgz") else content)

    def log_message(self, *args):
        pass


@pytest.fixture
def archive(tgz, monkeypatch):
    """A loopback server that is laid out like COCO's archive."""
    content = tgz.read_bytes()
    names = ["2009/BIPOP-CMA-ES_hansen_noisy.tgz", "2010/IPOP-CMA-ES_ros_noisy.tgz"]
    index = [(name, hashlib.sha256(content).hexdigest(), len(content) // 1000) for name in names]
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.cut = [], None
        server.files = dict.fromkeys(names, content)
        server.files["coco_archive_definition.txt"] = repr(index).encode()
        server.address = f"http://127.0.0.1:{server.server_port}"
        monkeypatch.setenv("BBOB_NOISY_ES_ARCHIVE", server.address)
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


@pytest.fixture
def old_format(tmp_path_factory):
    """Two trials on f101 in 2-D, written as in 2009: CRLF, backslashes, three-digit exponents."""
    folder = tmp_path_factory.mktemp("data") / "OLD"
    (folder / "data_f101").mkdir(parents=True)
    info = (
        "funcId = 101, DIM = 2, Precision = 1.000e-008, algId = 'OLD'\n% a comment\n"
        "data_f101\\bbobexp_f101_DIM2.dat, 1:40|-9.0e-009, 2:100|5.0e-001\n"
    )
    header = "% function evaluation | noise-free fitness - Fopt (7.948000000000e+001) | best\n"

    def rows(*pairs):
        return header + "".join(
            f"{n} {f} {f} +8.0e+001 +8.0e+001 +1.0e+000 -1.0e+000\n" for n, f in pairs
        )

    solved = rows((1, "+2.0e+001"), (10, "+5.0e-001"), (40, "+1.0e-009"))
    unsolved = [(1, "+5.0e+000"), (30, "+5.0e-001")]
    texts = {
        "bbobexp_f101.info": info,
        "data_f101/bbobexp_f101_DIM2.dat": solved + rows(*unsolved),
        "data_f101/bbobexp_f101_DIM2.tdat": solved + rows(*unsolved, (100, "+5.0e-001")),
    }
    for name, text in texts.items():
        (folder / name).write_text(text, newline="\r\n")
    return folder
