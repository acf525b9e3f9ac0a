// The form that sets a mark.

import { request } from "./api.js";

/** `nowS` is the aggregator's time, since this machine's clock may be wrong. */
export async function setMark(form, isEnd, nowS) {
  const { kind, value, from, until } = Object.fromEntries(new FormData(form));
  const seconds = (text) => (text ? Math.floor(new Date(text) / 1000) : null);
  const times = isEnd
    ? { end_s: seconds(until) ?? nowS }
    : { start_s: seconds(from) ?? nowS, end_s: seconds(until) };
  const outcome = document.getElementById("marked");
  outcome.textContent = "Sending…";
  try {
    await request(form.getAttribute("action"), {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify({ kind, value, ...times }),
    });
    outcome.textContent = `${isEnd ? "Ended" : "Set"}: ${kind} ${value}`;
    for (const field of form.querySelectorAll("input")) field.value = "";
  } catch (failure) {
    const verdict = failure.status ? "Not set" : "It may not be set; see whether it appears on this page";
    outcome.textContent = `${verdict}: ${failure.message}`;
  }
}
