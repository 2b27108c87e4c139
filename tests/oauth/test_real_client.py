"""The real commands and server, with a client that we didn't write."""

import json
from pathlib import Path

from tests.support import node
from tests.support.api import PASSWORD
from tests.support.commands import free_port


def test_oauth4webapi_completes_every_flow_with_clients_from_the_command(commands):
    def run(*arguments, **given):
        done = commands.run(*arguments, **given)
        assert done.returncode == 0, done.stderr
        return done.stdout

    port, login = free_port(), "ada@example.org"
    server = commands.serve(port=port, public_url=f"http://127.0.0.1:{port}")
    run("create-user", "--name", "Ada", "--email", login, "--password-stdin", input=PASSWORD)
    callback = ("--redirect-uri", "https://app.example.org/callback")
    added = {
        "APP": run("clients", "add", "App", "--json", *callback),
        "SERVER_APP": run("clients", "add", "Site", "--json", "--confidential", *callback),
        "ROBOT": run("clients", "add", "Robot", "--json", "--role", "LIBRARIAN", "--id", "robot"),
    }
    run("rotate-keys")

    given = {"ISSUER": server.url, "LOGIN": login, "PASSWORD": PASSWORD, **added}
    assert "Every flow passed." in node.run(Path(__file__).parent, "node", "client.mjs", **given)

    secrets = [PASSWORD, *(json.loads(added[name])["client_secret"] for name in list(added)[1:])]
    run("clients", "remove", "robot")
    listed = run("clients", "list")
    assert "Site" in listed and "Robot" not in listed
    assert not any(secret in listed + server.output for secret in secrets)
