// Requests to the aggregator, with the token if it wants one.

const ZONE = Intl.DateTimeFormat().resolvedOptions().timeZone;
const WANTS_WRITE = "this needs the write token";

/** An answer that is not a success; `status` is 0 if there was none. */
export class Failure extends Error {
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

/** The response and its whole body. If a token is wanted, the reader is asked for it. */
export async function request(address, { timeoutMs = 20_000, headers, ...options } = {}) {
  const url = new URL(address, location);
  url.searchParams.set("timezone", ZONE);
  for (;;) {
    const token = sessionStorage.getItem("token");
    let response, body;
    try {
      response = await fetch(url, {
        ...options,
        headers: { ...headers, ...(token && { Authorization: `Bearer ${token}` }) },
        signal: AbortSignal.timeout(timeoutMs),
      });
      body = await response.blob();
    } catch {
      throw new Failure(0, "the aggregator does not answer");
    }
    if (response.ok) return { response, body };
    const detail = await detailOf(response, body);
    if (detail === WANTS_WRITE) {
      if (await logIn("Setting a mark needs the write token.")) continue;
    } else if (response.status === 401) {
      const reason = token ? "That token was refused." : "This aggregator asks for a token.";
      if (await logIn(`${reason} Give its read token, or its write token to set marks too.`)) continue;
    }
    throw new Failure(response.status, detail);
  }
}

/** A link cannot send the token, so the file is fetched. Returns what its reader must know. */
export async function download(link) {
  const { response, body } = await request(link.href, { timeoutMs: 600_000 });
  const [, name] = /filename\*?=(?:UTF-8'')?"?([^";]+)/i.exec(response.headers.get("Content-Disposition")) ?? [];
  const saver = document.createElement("a");
  saver.download = decodeURIComponent(name ?? `${link.pathname.split("/").at(-1)}.json`);
  saver.href = URL.createObjectURL(body);
  saver.click();
  setTimeout(() => URL.revokeObjectURL(saver.href), 60_000);
  return JSON.parse(response.headers.get("Plumeline-Notes") ?? "[]");
}

async function detailOf(response, body) {
  try {
    return JSON.parse(await body.text()).detail;
  } catch {
    return `the aggregator answered with status ${response.status}`;
  }
}

/** Whether the reader gave a token. It is kept until the tab is closed. */
async function logIn(reason) {
  const dialog = document.getElementById("login");
  const field = dialog.querySelector("[name=token]");
  if (!dialog.open) {
    document.getElementById("login-reason").textContent = reason;
    field.value = dialog.returnValue = "";
    dialog.showModal();
  }
  await new Promise((resolve) => dialog.addEventListener("close", resolve, { once: true }));
  if (dialog.returnValue) sessionStorage.setItem("token", field.value.trim());
  return Boolean(dialog.returnValue);
}
