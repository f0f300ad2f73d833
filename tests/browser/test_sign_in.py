import http.client

import pytest

from tests.driving import Server, visiting

UPGRADE = {
    "Upgrade": "websocket",
    "Connection": "Upgrade",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "dGhlIHNhbXBsZSBub25jZQ==",
}


def status(server, path, **headers):
    connection = http.client.HTTPConnection("127.0.0.1", server.port, timeout=30)
    connection.request("GET", path, headers=headers)
    return connection.getresponse().status


def test_serving_beyond_this_machine_needs_a_password(cli):
    code, _, err = cli("serve", "--host", "0.0.0.0", "--no-browser")
    assert code == 2
    assert "FLOODCORE_PASSWORD" in err


@pytest.mark.parametrize("headers", [{"Host": "elsewhere.example"}, {"Origin": "http://elsewhere.example", **UPGRADE}])
def test_other_web_sites_cannot_use_a_local_server(server, headers):
    assert status(server, "/_stcore/stream", **UPGRADE) == 101
    assert status(server, "/_stcore/stream", **headers) == 403


def test_the_password_covers_pages_data_and_the_socket(browser):
    with Server(environment={"FLOODCORE_PASSWORD": "correct horse"}) as server, visiting(browser, None) as visitor:
        page = visitor.page
        page.goto(f"{server.url}/dispatch")
        page.get_by_label("Password").fill("wrong")
        page.get_by_role("button").click()
        visitor.sees("That is not the password")
        page.get_by_label("Password").fill("correct horse")
        with page.expect_response(lambda response: "/floodcore/roads/" in response.url) as tile:
            page.get_by_role("button").click()
        assert tile.value.status == 200
        for path in ("/", "/incident", tile.value.url.removeprefix(server.url), "/media/x", "/_stcore/metrics"):
            assert status(server, path) == status(server, path, Cookie=f"floodcore-{server.port}=signed-in.x.y") == 401
        assert status(server, "/_stcore/stream", **UPGRADE) == 403
