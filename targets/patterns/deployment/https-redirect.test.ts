import { request } from "node:http";
import { expect, test } from "vitest";
import { listen } from "../../../tests/support/servers.js";
import { createHttpsRedirect } from "./https-redirect.js";

test.each([
  ["shop.test:8080", "/a?b=c", 308, "https://shop.test:8443/a?b=c"],
  ["[::1]:8080", "/", 308, "https://[::1]:8443/"],
  ["shop.test", "//elsewhere.test/", 308, "https://shop.test:8443//elsewhere.test/"],
  ["other.test", "http://shop.test:8080/a?b", 308, "https://shop.test:8443/a?b"],
  ["shop.test", "http://shop.test", 308, "https://shop.test:8443/"],
  ["not a host", "/", 400, undefined],
  ["shop.test", "*", 400, undefined],
])("host %s and path %s get %i to %s", async (host, path, status, location) => {
  const { port } = await listen(createHttpsRedirect({ httpsPort: 8443, challenges: new Map() }));
  const { statusCode, headers } = await new Promise((resolve) =>
    request({ host: "127.0.0.1", port, path, method: "POST", headers: { host } }, resolve).end(),
  );
  expect([statusCode, headers.location]).toEqual([status, location]);
});

test("only an open challenge is answered, even before HTTPS listens", async () => {
  const site = { challenges: new Map([["/.well-known/acme-challenge/open", "open.proof"]]) };
  const { url } = await listen(createHttpsRedirect(site));
  const ask = async (token) => {
    const path = `/.well-known/acme-challenge/${token}`;
    const response = await fetch(url + path, { redirect: "manual" });
    return `${response.status} ${await response.text()}`;
  };
  expect([await ask("open"), await ask("other")]).toEqual(["200 open.proof", "503 "]);
  site.httpsPort = 8443;
  expect([await ask("open"), await ask("other")]).toEqual(["200 open.proof", "308 "]);
});
