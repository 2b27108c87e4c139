// Signing in: OAuth2's authorization code flow with PKCE. The app never sees a password.
import * as oauth from "oauth4webapi";

export const library = new URL(import.meta.env.VITE_LIBRARY_URL ?? "http://127.0.0.1:8000");
const app: oauth.Client = { client_id: import.meta.env.VITE_CLIENT_ID ?? "example-web" };
const home = location.origin + location.pathname;
const options = { [oauth.allowInsecureRequests]: library.protocol === "http:" }; // for the demo

type Tokens = { access: string; refresh: string; refreshAt: number };
const tokens = (): Tokens | null => JSON.parse(sessionStorage.tokens ?? "null");
export const isSignedIn = () => tokens() !== null;

async function discover() {
  const response = await oauth.discoveryRequest(library, { algorithm: "oauth2", ...options });
  return oauth.processDiscoveryResponse(library, response);
}

export async function signIn() {
  const [verifier, state] = [oauth.generateRandomCodeVerifier(), oauth.generateRandomState()];
  sessionStorage.attempt = JSON.stringify({ verifier, state });
  const query = new URLSearchParams({
    response_type: "code",
    client_id: app.client_id,
    redirect_uri: home,
    scope: "read write",
    state,
    code_challenge: await oauth.calculatePKCECodeChallenge(verifier),
    code_challenge_method: "S256",
  });
  location.assign(`${(await discover()).authorization_endpoint}?${query}`);
}

/** If the library has just sent the user back, swap its code for tokens. */
export async function finishSignIn() {
  const reply = new URLSearchParams(location.search);
  if (!reply.has("state") || !sessionStorage.attempt) return;
  const { verifier, state } = JSON.parse(sessionStorage.attempt);
  sessionStorage.removeItem("attempt");
  history.replaceState(null, "", home);
  if (reply.get("error") === "access_denied") return; // the user cancelled
  const server = await discover();
  const code = oauth.validateAuthResponse(server, app, reply, state);
  const response = await oauth.authorizationCodeGrantRequest(
    server,
    app,
    oauth.None(),
    code,
    home,
    verifier,
    options,
  );
  keep(await oauth.processAuthorizationCodeResponse(server, app, response));
}

let refreshing: Promise<void> | undefined;

/** The header for a request, and the first message of a WebSocket. */
export async function credentials() {
  if (tokens()!.refreshAt <= Date.now()) {
    // A refresh token works once, and a second use ends the session. So requests share a refresh.
    await (refreshing ??= refresh().finally(() => (refreshing = undefined)));
  }
  return { authorization: `Bearer ${tokens()!.access}` };
}

async function refresh() {
  const server = await discover();
  const response = await oauth.refreshTokenGrantRequest(
    server,
    app,
    oauth.None(),
    tokens()!.refresh,
    options,
  );
  if (response.status === 400) forgetSession();
  keep(await oauth.processRefreshTokenResponse(server, app, response));
}

function keep({ access_token, refresh_token, expires_in }: oauth.TokenEndpointResponse) {
  const refreshAt = Date.now() + expires_in! * 900; // with a tenth of its life to spare
  sessionStorage.tokens = JSON.stringify({
    access: access_token,
    refresh: refresh_token,
    refreshAt,
  });
}

export async function signOut() {
  try {
    await oauth.revocationRequest(await discover(), app, oauth.None(), tokens()!.refresh, options);
  } finally {
    forgetSession();
  }
}

export function forgetSession() {
  sessionStorage.removeItem("tokens");
  location.reload(); // which also empties Apollo's cache
}
