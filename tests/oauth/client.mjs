// Goes through every flow with oauth4webapi, which checks each reply against the RFCs.
import assert from "node:assert/strict";
import * as oauth from "oauth4webapi";

const { ISSUER, LOGIN, PASSWORD, APP, SERVER_APP, ROBOT } = process.env;
const http = { [oauth.allowInsecureRequests]: true };
const issuer = new URL(ISSUER);
const endpoint = new URL("/graphql", issuer);
const server = await oauth.processDiscoveryResponse(
  issuer,
  await oauth.discoveryRequest(issuer, { algorithm: "oauth2", ...http }),
);

async function graphql(tokens, query) {
  const headers = new Headers({ "content-type": "application/json" });
  const body = JSON.stringify({ query });
  const response = await oauth
    .protectedResourceRequest(tokens.access_token, "POST", endpoint, headers, body, http)
    .catch((challenge) => challenge.response);
  const { data, errors } = await response.json();
  return errors ? errors[0].extensions.code : data;
}

async function authorize(client, form, scope) {
  const [verifier, state] = [oauth.generateRandomCodeVerifier(), oauth.generateRandomState()];
  const url = new URL(server.authorization_endpoint);
  url.search = new URLSearchParams({
    response_type: "code",
    client_id: client.client_id,
    redirect_uri: client.redirect_uris[0],
    code_challenge: await oauth.calculatePKCECodeChallenge(verifier),
    code_challenge_method: "S256",
    state,
    scope,
  });
  assert.equal((await fetch(url)).status, 200);
  const body = new URLSearchParams(form);
  const back = await fetch(url, { method: "POST", body, redirect: "manual" });
  const callback = new URL(back.headers.get("location"));
  return [oauth.validateAuthResponse(server, client, callback, state), verifier];
}

async function signIn(client, auth, scope) {
  const [code, verifier] = await authorize(client, { login: LOGIN, password: PASSWORD }, scope);
  const response = await oauth.authorizationCodeGrantRequest(
    server, client, auth, code, client.redirect_uris[0], verifier, http,
  );
  return oauth.processAuthorizationCodeResponse(server, client, response);
}

async function refresh(client, auth, { refresh_token }) {
  const response = await oauth.refreshTokenGrantRequest(server, client, auth, refresh_token, http);
  return oauth.processRefreshTokenResponse(server, client, response);
}

async function revoke(client, auth, token) {
  await oauth.processRevocationResponse(
    await oauth.revocationRequest(server, client, auth, token, http),
  );
}

const VIEWER = "{ viewer { email } }";
const viewer = { viewer: { email: LOGIN } };
const [app, serverApp, robot] = [APP, SERVER_APP, ROBOT].map((json) => JSON.parse(json));

for (const [client, auth] of [
  [app, oauth.None()],
  [serverApp, oauth.ClientSecretBasic(serverApp.client_secret)],
]) {
  const first = await signIn(client, auth, "read write");
  assert.deepEqual(await graphql(first, VIEWER), viewer);

  const headers = { authorization: `Bearer ${first.access_token}` };
  const request = new Request(endpoint, { headers });
  const claims = await oauth.validateJwtAccessToken(server, request, "library-gql", http);
  assert.deepEqual([claims.client_id, claims.scope], [client.client_id, "read write"]);

  const second = await refresh(client, auth, first);
  assert.deepEqual(await graphql(second, VIEWER), viewer);
  await assert.rejects(refresh(client, auth, first), { error: "invalid_grant" });
  assert.equal(await graphql(second, VIEWER), "UNAUTHENTICATED");

  const reader = await signIn(client, auth, "read");
  assert.equal(await graphql(reader, "mutation { logout { ok } }"), "FORBIDDEN");
  await revoke(client, auth, reader.refresh_token);
  assert.equal(await graphql(reader, VIEWER), "UNAUTHENTICATED");

  await assert.rejects(authorize(client, { cancel: "yes" }, "read"), { error: "access_denied" });
}

for (const method of [oauth.ClientSecretBasic, oauth.ClientSecretPost]) {
  const ask = async (secret) => {
    const response = await oauth.clientCredentialsGrantRequest(server, robot, method(secret), {}, http);
    return oauth.processClientCredentialsResponse(server, robot, response);
  };
  const tokens = await ask(robot.client_secret);
  assert.deepEqual(await graphql(tokens, "{ users { totalCount } }"), { users: { totalCount: 1 } });
  await revoke(robot, method(robot.client_secret), tokens.access_token);
  assert.equal(await graphql(tokens, VIEWER), "UNAUTHENTICATED");
  await assert.rejects(ask("not the secret"), { status: 401 });
}

console.log("Every flow passed.");
