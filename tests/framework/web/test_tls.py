"""`calbench serve` over TLS. Every server here listens on loopback."""

import re
import socket
import ssl
import subprocess
import sys

import httpx2
import uvicorn

from benches import calbench
from consoles import PASSWORD, Page, add_people
from needs import needs_program


def make_certificate(folder, name):
    certificate, key = folder / f"{name}.crt", folder / f"{name}.key"
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=bench"
    command = [needs_program("openssl"), *request.split(), "-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run([*command, "-out", certificate, "-keyout", key], check=True, capture_output=True)
    return certificate, key


def test_it_warns_beyond_loopback_unless_it_has_a_usable_certificate(
    amns, tmp_path, capsys, monkeypatch
):
    on_loopback = socket.create_server
    monkeypatch.setattr(socket, "create_server", lambda *_, **__: on_loopback(("127.0.0.1", 0)))
    monkeypatch.setattr(uvicorn.Server, "run", lambda *_: None)
    add_people(amns)
    (certificate, key), (_, other) = (make_certificate(tmp_path, name) for name in "ab")

    def serve(*more):
        return calbench(capsys, "serve", "--lab", amns.folder, "--host", "0.0.0.0", *more)

    assert "unencrypted" in serve().err
    secured = serve("--tls-cert", certificate, "--tls-key", key)
    assert (secured.err, "https://" in secured.out) == ("", True)
    assert "belong together" in serve("--tls-cert", certificate, "--tls-key", other).err
    assert "no file" in serve("--tls-cert", tmp_path / "none.crt").err
    assert "needs --tls-cert" in serve("--tls-key", key).err


def test_over_tls_cookies_are_secure_and_the_origin_is_https(amns, tmp_path):
    add_people(amns)
    certificate, key = make_certificate(tmp_path, "bench")
    command = [sys.executable, "-m", "calbench", "serve", "--lab", amns.folder, "--port", "0"]
    command += ["--tls-cert", certificate, "--tls-key", key]
    trust = ssl.create_default_context(cafile=certificate)
    with subprocess.Popen(command, stdout=subprocess.PIPE) as server:
        try:
            origin = re.search(r"https://127\.0\.0\.1:\d+", server.stdout.readline().decode())[0]
            with httpx2.Client(base_url=origin, verify=trust, trust_env=False, timeout=60) as web:
                form = Page(None, web.get("/login?lang=en"))
                path, data = form.form("login", {"login": "signatory", "password": PASSWORD})
                for stated, status in {origin.replace("https", "http"): 403, origin: 303}.items():
                    assert (
                        web.post(path, data=data, headers={"Origin": stated}).status_code == status
                    )
                assert [cookie.secure for cookie in web.cookies.jar] == [True] * 3
        finally:
            server.kill()
