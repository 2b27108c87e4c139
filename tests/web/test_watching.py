"""The log and the metrics."""

import asyncio
import gc
import json
import logging

import pytest
import structlog
from prometheus_client.parser import text_string_to_metric_families

from library_gql.accounts import keys
from library_gql.logs import configure_logging
from library_gql.settings import Settings

SECRET = "correct horse battery staple"
TOKEN = "a sample token"
LOGIN = """mutation SignIn($password: String!) {
    login(input: {login: "nobody", password: $password}) { userErrors { code } }
}"""


@pytest.fixture
def start_log(capsys):
    """Configures the log as a server does, and gives a function that reads its new lines."""
    root, before = logging.getLogger(), structlog.get_config()
    level, handlers = root.level, root.handlers[:]

    def start(**settings):
        configure_logging(Settings(_env_file=None, log_format="json", timezone="UTC", **settings))
        structlog.configure(cache_logger_on_first_use=False)
        return lambda: list(map(json.loads, capsys.readouterr().err.splitlines()))

    yield start
    structlog.configure(**before)
    root.level, root.handlers = level, handlers
    logging.captureWarnings(False)


async def test_each_operation_logs_one_line(member, start_log):
    read_log = start_log()
    viewer = "query Me { viewer { id } }"
    responses = [
        await member.post(viewer),
        await member.post(viewer),
        await member.post(LOGIN, password=SECRET),
        await member.post(LOGIN, password={"in": SECRET}),
        await member.post(f'{{ book(id: "{SECRET}") {{ id }} }}'),
        await member.post(f'"{SECRET}'),
    ]
    lines = read_log()
    assert [(line["operation"], line["outcome"]) for line in lines] == [
        ("Me", "ok"),
        ("Me", "cached"),
        ("SignIn", "refused"),
        ("SignIn", "VALIDATION_ERROR"),
        ("book", "VALIDATION_ERROR"),
        ("", "VALIDATION_ERROR"),
    ]
    for line, response in zip(lines, responses, strict=True):
        assert line["request_id"] == response.headers["x-request-id"]
        assert (line["user"], line["level"]) == (member.id, "info")
        assert line["duration_ms"] >= 0 and line["timestamp"].endswith("Z")
    assert len({line["request_id"] for line in lines}) == len(lines)
    assert SECRET not in str(lines) and member.token not in str(lines)


async def test_a_fault_of_ours_shows_only_an_id_and_logs_no_data(api, librarian, start_log):
    await api.sql("ALTER TABLE authors ADD CONSTRAINT too_strict CHECK (false)")
    read_log = start_log()
    create = "mutation ($name: String!) { createAuthor(input: {name: $name}) { author { id } } }"
    response = await librarian.post(create, name=SECRET)
    request_id = response.headers["x-request-id"]
    [error] = response.json()["errors"]
    assert error["extensions"] == {"code": "INTERNAL_ERROR", "requestId": request_id}
    assert "too_strict" not in response.text
    fault, operation = read_log()
    assert fault["request_id"] == operation["request_id"] == request_id
    assert "CheckViolationError: 23514: too_strict" in fault["exception"]
    assert "authors.py" in fault["exception"]
    assert SECRET not in str(fault)

    read_log = start_log(log_level="debug")
    await librarian.post(create, name=SECRET)
    assert SECRET in read_log()[0]["exception"]


async def test_other_routes_are_logged_without_their_urls(api, start_log, monkeypatch):
    monkeypatch.setattr(keys, "public_keys", None)
    read_log = start_log()
    await api.http.get("/healthz")
    await api.http.get(f"/{SECRET}")
    broken = await api.http.get("/.well-known/jwks.json", params={"token": SECRET})
    assert broken.json()["errors"][0]["extensions"]["requestId"] == broken.headers["x-request-id"]
    lines = read_log()
    assert [(line["event"], line.get("route"), line.get("status")) for line in lines] == [
        ("request", "unknown", 404),
        ("internal error", None, None),
        ("request", "/.well-known/jwks.json", 500),
    ]
    assert "horse" not in str(lines)


async def test_libraries_log_in_the_same_form(start_log):
    async def forgotten():
        raise ValueError(SECRET)

    gc.collect()
    read_log = start_log(log_level="debug")
    logging.getLogger("httpx").info("GET /?key=%s", SECRET)
    logging.getLogger("uvicorn.error").warning("Can't read %s", "\udcff.csv")
    [line] = read_log()
    assert (line["logger"], line["event"]) == ("uvicorn.error", "Can't read \\udcff.csv")

    read_log = start_log()
    await asyncio.wait([asyncio.create_task(forgotten())])
    gc.collect()
    [line] = read_log()
    assert line["level"] == "error" and line["exception"].endswith("ValueError")
    assert SECRET not in str(line)


async def test_metrics_are_not_public(api, member, open_api):
    assert (await api.http.get("/metrics", headers={"authorization": "Bearer"})).status_code == 404
    http = (await open_api(metrics_token=TOKEN)).http
    for wrong in ({}, member.headers, {"authorization": TOKEN}, {"authorization": b"Bearer \xff"}):
        assert (await http.get("/metrics", headers=wrong)).status_code == 401


@pytest.mark.settings(metrics_token=TOKEN)
async def test_no_caller_chooses_a_label(api, member):
    for n in range(3):
        await member.query(f"query Chosen{n} {{ chosen{n}: viewer {{ id }} __typename }}")
        await member.query("{ viewer { id } books { totalCount } }")
        await member.post(f"{{ chosen{n} }}")
        await api.http.request(f"CHOSEN{n}", f"/chosen{n}")
    text = (await api.http.get("/metrics", headers={"authorization": f"Bearer {TOKEN}"})).text
    assert "chosen" not in text.lower()
    figures = {
        (sample.name, *sample.labels.values()): sample.value
        for family in text_string_to_metric_families(text)
        for sample in family.samples
    }
    expected = {
        ("library_operations_total", "ok"): 4,
        ("library_operations_total", "cached"): 2,
        ("library_operations_total", "VALIDATION_ERROR"): 3,
        ("library_operation_seconds_count", "viewer"): 3,
        ("library_operation_seconds_count", "several"): 1,
        ("library_requests_total", "unknown", "404"): 3,
        ("library_cache_bytes",): api.service.cache.size,
    }
    assert {key: figures.get(key) for key in expected} == expected
