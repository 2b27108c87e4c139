const element = (id) => document.getElementById(id);
const base = location.origin + location.pathname.replace(/\/graphql\/?$/, "");

// The session: it lasts as long as the browser's tab.

const SESSION = "library-gql session";
const session = () => JSON.parse(sessionStorage.getItem(SESSION));
let refreshing;

function keep(accessToken, refreshToken, seconds) {
  const refreshAt = Date.now() + seconds * 900; // with a tenth of its life to spare
  sessionStorage.setItem(SESSION, JSON.stringify({ accessToken, refreshToken, refreshAt }));
}

async function refresh() {
  const body = new URLSearchParams({
    grant_type: "refresh_token",
    refresh_token: session().refreshToken,
  });
  const response = await fetch(`${base}/oauth/token`, { method: "POST", body });
  if (response.ok) {
    const tokens = await response.json();
    keep(tokens.access_token, tokens.refresh_token, tokens.expires_in);
  } else if (response.status === 400) {
    forget("The session has ended.");
  }
}

function forget(reason) {
  sessionStorage.removeItem(SESSION);
  show(null, reason);
}

async function authorization() {
  if (session()?.refreshAt <= Date.now()) {
    // A refresh token works once, so requests share a refresh.
    await (refreshing ??= refresh().finally(() => (refreshing = undefined)));
  }
  return session() ? { authorization: `Bearer ${session().accessToken}` } : {};
}

// Requests. An Authorization header in the editor's Headers pane wins over the session's.

async function post(request, headers) {
  const all = new Headers({ "content-type": "application/json", ...(await authorization()) });
  for (const [name, value] of Object.entries(headers ?? {})) all.set(name, value);
  const body = JSON.stringify(request);
  return (await fetch(`${base}/graphql`, { method: "POST", headers: all, body })).json();
}

function subscription(request, headers) {
  const own = new Headers(headers).get("authorization");
  const client = graphqlWs.createClient({
    url: `${base.replace(/^http/, "ws")}/graphql`,
    connectionParams: own ? { authorization: own } : authorization,
  });
  const explained = (cause) =>
    cause instanceof Event ? new Error(cause.reason || "The connection was lost.") : cause;
  return {
    subscribe: (observer) => ({
      unsubscribe: client.subscribe(request, {
        ...observer,
        error: (cause) => observer.error(explained(cause)),
      }),
    }),
  };
}

const isUnauthenticated = (result) =>
  result.errors?.some((error) => error.extensions?.code === "UNAUTHENTICATED");

// GraphiQL reads its editor after a pause, so what it says of a tab just opened is of the last one.
function operationOf({ query, operationName }) {
  const { parse, getOperationAST } = GraphiQL.GraphQL;
  try {
    const tree = parse(query);
    return getOperationAST(tree, operationName) ?? getOperationAST(tree);
  } catch {
    return null; // the server will say what is wrong
  }
}

async function run(asked, { headers } = {}) {
  const operation = operationOf(asked);
  const request = operation ? { ...asked, operationName: operation.name?.value } : asked;
  if (operation?.operation === "subscription") return subscription(request, headers);
  const result = await post(request, headers);
  // The payload of `login` or `register` signs the editor in.
  const tokens = Object.values(result.data ?? {}).find((payload) => payload?.accessToken);
  if (tokens) {
    const canRefresh = tokens.refreshToken && tokens.expiresIn;
    keep(tokens.accessToken, tokens.refreshToken, canRefresh ? tokens.expiresIn : 1e9);
  }
  if (tokens || operation?.operation === "mutation" || isUnauthenticated(result))
    await showViewer();
  return result;
}

// The bar

function show(viewer, problem = "") {
  element("sign-in").hidden = Boolean(viewer);
  element("sign-out").hidden = !viewer;
  element("viewer").textContent = viewer ? `${viewer.name} (${viewer.role})` : "";
  element("problem").textContent = problem;
}

async function showViewer() {
  if (!session()) return;
  const result = await post({ query: "query Viewer { viewer { name role } }" });
  if (result.data?.viewer) show(result.data.viewer);
  else if (isUnauthenticated(result) || !result.errors) forget("The session has ended.");
}

function onSubmit(id, act) {
  element(id).addEventListener("submit", (event) => {
    event.preventDefault();
    act(event.target).catch((error) => (element("problem").textContent = error.message));
  });
}

onSubmit("sign-in", async (form) => {
  const { data, errors } = await run({
    query: `mutation SignIn($input: LoginInput!) {
      login(input: $input) { accessToken refreshToken expiresIn userErrors { message } }
    }`,
    variables: { input: Object.fromEntries(new FormData(form)) },
  });
  const [problem] = errors ?? data.login.userErrors;
  if (problem) throw new Error(problem.message);
  form.reset();
});

onSubmit("sign-out", async () => {
  await post({ query: "mutation SignOut { logout { ok } }" }).finally(forget);
});

// A token that has lapsed would fail the editor's request for the schema, so it is checked first.
await showViewer().catch(console.error);

if (window.GraphiQL && window.graphqlWs) {
  const defaultTabs = JSON.parse(element("editor").dataset.examples).map((query) => ({ query }));
  ReactDOM.createRoot(element("editor")).render(
    React.createElement(GraphiQL, { fetcher: run, defaultTabs }),
  );
} else {
  element("editor").firstElementChild.textContent =
    "GraphiQL couldn't be loaded from unpkg.com. The API at this address works without it.";
}
