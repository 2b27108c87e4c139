"""`serve`."""

import asyncio
import json
import os
import socket
from typing import Annotated

import typer
import uvicorn

from library_gql.cli.opening import Demo, at_library, command_settings, migrated
from library_gql.demo import prepare_demo
from library_gql.errors import StartupError
from library_gql.settings import WORKER_VARIABLE, Settings

commands = typer.Typer()

_SHUTDOWN_SECONDS = 20


@commands.command()
def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port to listen on.")] = 8000,
    workers: Annotated[int, typer.Option(min=1, help="Processes; one for each core.")] = 1,
    demo: Demo = False,
) -> None:
    """Start the database if it is embedded, migrate it, and serve."""
    settings = command_settings(demo)
    _check_free(host, port)
    with migrated(settings) as url:
        if demo:
            _prepare_demo(settings, url)
        os.environ[WORKER_VARIABLE] = json.dumps({"url": url, "demo": demo})
        address = settings.public_url or f"http://{f'[{host}]' if ':' in host else host}:{port}"
        print(f"GraphiQL: {address}/graphql", flush=True)
        uvicorn.run(
            "library_gql.web.app:worker_app",
            factory=True,
            host=host,
            port=port,
            workers=workers,
            lifespan="on",
            log_config=None,
            access_log=False,
            server_header=False,
            proxy_headers=bool(settings.trusted_proxies),
            forwarded_allow_ips=[str(network) for network in settings.trusted_proxies],
            ws_max_size=settings.max_body_kb * 1024,
            timeout_graceful_shutdown=_SHUTDOWN_SECONDS,
        )


def _prepare_demo(settings: Settings, url: str) -> None:
    logins = asyncio.run(at_library(settings, url, prepare_demo))
    print(f"The sample library is in {settings.data_dir}. Its passwords are new at each start:\n")
    for role, username, password in [("Role", "Username", "Password"), *logins]:
        print(f"  {role:<11}{username:<11}{password}")
    print()


def _check_free(host: str, port: int) -> None:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        socket.create_server((host, port), family=family).close()
    except OSError as error:
        cause = os.strerror(error.errno) if (error.errno or 0) > 0 else error
        raise StartupError(
            f"Can't listen on {host}:{port}: {cause}. Choose another --host or --port."
        ) from None
