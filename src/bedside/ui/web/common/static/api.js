const PATIENCE_MS = 10_000;

/** The server's JSON. Throws an Error with its one line, and its `status` and `answer` if there was one. */
export async function ask(method, path, body, patienceMs = PATIENCE_MS) {
  let response;
  try {
    response = await fetch(path, {
      method,
      headers: { "Content-Type": "application/json" },
      body: method === "POST" ? JSON.stringify(body ?? {}) : undefined,
      signal: AbortSignal.timeout(patienceMs),
    });
  } catch {
    throw new Error("the server does not answer");
  }
  const answer = await response.json().catch(() => ({}));
  if (response.ok) return answer;
  throw Object.assign(new Error(answer.error ?? response.statusText), { status: response.status, answer });
}
