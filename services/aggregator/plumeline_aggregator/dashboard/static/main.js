// Shows the view that the URL names, and keeps it up to date. The aggregator renders it.

import { download, Failure, request } from "./api.js";
import { setMark } from "./mark.js";
import { morph } from "./morph.js";
import { updatePlots } from "./plots.js";

const EVERY_MS = 2000;
/** A view that is slow to make is asked for less often, so that it cannot hold the aggregator. */
const REST_FOR_WORK = 4;
const TYPING_MS = 200;

const page = document.getElementById("page");
const problem = document.getElementById("problem");
let timer, updatedAt;
let asked = 0;

async function refresh() {
  const turn = ++asked;
  const began = performance.now();
  clearTimeout(timer);
  let restMs = EVERY_MS;
  try {
    const { body } = await request(`api/v1/dashboard${location.search}`);
    const html = await body.text();
    if (turn !== asked) return;
    restMs = Math.min(Math.max(EVERY_MS, REST_FOR_WORK * (performance.now() - began)), 30_000);
    show(html);
  } catch (failure) {
    if (!(failure instanceof Failure)) throw failure;
    if (turn !== asked) return;
    warn(explained(failure));
  }
  if (!document.hidden) timer = setTimeout(refresh, restMs);
}

function show(html) {
  const before = { address: page.dataset.address, main: page.querySelector("main") };
  const focused = document.activeElement;
  morph(page, new DOMParser().parseFromString(html, "text/html").getElementById("page"));
  const { address, title, behind } = page.dataset;
  if (address !== before.address) arrive(page.querySelector("main") !== before.main);
  if (focused.isConnected && focused !== document.activeElement) focused.focus({ preventScroll: true });
  if (address !== location.search) history.replaceState(null, "", address);
  document.title = title;
  updatePlots(address);
  updatedAt = new Date();
  document.getElementById("updated").textContent = `Updated at ${updatedAt.toLocaleTimeString()}`;
  warn(behind);
}

/** The address has changed, perhaps by the browser's Back: its controls must say so too. */
function arrive(isAnotherView) {
  for (const list of page.querySelectorAll("[data-links]")) list.value = list.querySelector("[selected]").value;
  const search = document.getElementById("search");
  if (search && !search.contains(document.activeElement)) search.reset();
  if (isAnotherView) scrollTo(0, 0);
}

function explained({ status, message }) {
  const causes = {
    0: "The connection is lost. Trying again.",
    401: "You are not logged in.",
    422: `This link is not valid (${message}).`,
    503: `Waiting, since ${message.replace(/\s*Try again shortly\.$/, "")} This page keeps trying.`,
  };
  const since = updatedAt ? ` What you see is stale, from ${updatedAt.toLocaleString()}.` : "";
  return (causes[status] ?? `This view cannot be shown: ${message}.`) + since;
}

function warn(text) {
  if (problem.textContent !== text) problem.textContent = text;
  problem.hidden = !text;
  document.body.classList.toggle("stale", Boolean(text));
}

function go(address) {
  history.pushState(null, "", address);
  refresh();
}

function search(text) {
  const query = new URLSearchParams(location.search);
  query.set("search", text);
  query.delete("page");
  history.replaceState(null, "", `?${query}`);
  asked++;
  clearTimeout(timer);
  timer = setTimeout(refresh, TYPING_MS);
}

async function save(link) {
  link.ariaBusy = "true";
  try {
    const notes = await download(link);
    if (notes.length) tell("About this file", notes.join("\n\n"));
  } catch (failure) {
    tell("The download failed", failure.message);
  }
  link.ariaBusy = null;
}

function tell(title, text) {
  document.getElementById("message-title").textContent = title;
  document.getElementById("message-text").textContent = text;
  document.getElementById("message").showModal();
}

page.addEventListener("click", (event) => {
  const link = event.target.closest("a[href]");
  if (link?.hasAttribute("download")) {
    event.preventDefault();
    if (!link.ariaBusy) save(link);
  } else if (link?.getAttribute("href").startsWith("?") && !(event.ctrlKey || event.metaKey || event.shiftKey)) {
    event.preventDefault();
    go(link.href);
  }
});
page.addEventListener("change", ({ target }) => "links" in target.dataset && go(target.value));
page.addEventListener("input", ({ target }) => target.name === "search" && search(target.value));
page.addEventListener("submit", (event) => {
  event.preventDefault();
  if (event.target.id !== "mark") return;
  const nowS = Math.floor(Number(page.dataset.now) + (Date.now() - updatedAt) / 1000);
  setMark(event.target, event.submitter.value === "end", nowS);
});
addEventListener("popstate", refresh);
document.addEventListener("visibilitychange", () => document.hidden || refresh());
refresh();
