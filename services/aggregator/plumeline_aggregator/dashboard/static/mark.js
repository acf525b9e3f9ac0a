// The list of marks and its form. Times are those of the charts' axes, never the browser's.

import { request } from "./api.js";
import { say, submit, write } from "./forms.js";

const TYPING_MS = 250;

/** For each form: the mark that it corrects, if any, and the nonce that makes a retry harmless. */
const drafts = new WeakMap();
let timer;

function draftOf(form) {
  if (!drafts.has(form)) {
    const bytes = [...crypto.getRandomValues(new Uint8Array(8))];
    drafts.set(form, { id: null, nonce: bytes.map((byte) => byte.toString(16).padStart(2, "0")).join("") });
  }
  return drafts.get(form);
}

export async function setMark(form) {
  const mark = typedMark(form);
  const { id, nonce } = draftOf(form);
  const { within } = form.dataset;
  if (Object.values(mark).some(Number.isNaN)) return say(form, "Nothing was changed: a time is not a real date. Check its year.", "fault");
  if (mark.start_s === null && mark.end_s !== null) return say(form, "Nothing was changed: the mark has an end but no start.", "fault");
  const isDone = await submit(form, async () => {
    if (id) await write("PUT", urlOf(form, id), mark, { within, by: "the dashboard" });
    else await write("POST", form.getAttribute("action"), mark, { within, nonce });
    return `${id ? "Corrected" : "Set"}: ${mark.kind} ${mark.value}`;
  });
  if (isDone) form.reset();
}

/** A button of a mark's row, or of a flag's period. `nowS` is the aggregator's time. */
export function act(button, nowS) {
  const form = document.getElementById("mark");
  const owner = button.closest("[data-mark]");
  const mark = JSON.parse(owner.dataset.mark);
  const name = `${mark.kind} ${mark.value}`;
  if (button.dataset.does === "end") {
    submit(form, async () => {
      const { kind, value, station } = mark;
      await write("POST", form.getAttribute("action"), { kind, value, station, end_s: Math.max(nowS, mark.start_s + 1) });
      return `Ended: ${name}`;
    });
  } else if (button.dataset.does === "remove") {
    if (!confirm(`Remove this mark: ${name}?`)) return;
    submit(form, async () => {
      await write("DELETE", urlOf(form, owner.dataset.key), undefined, { by: "the dashboard" });
      return `Removed: ${name}`;
    });
  } else {
    form.reset();
    const { kind, value, send } = form.elements;
    if (![...kind.options].some((option) => option.value === mark.kind)) kind.add(new Option(mark.kind));
    kind.value = mark.kind;
    value.value = mark.value;
    draftOf(form).id = owner.dataset.key ?? null;
    send.textContent = owner.dataset.key ? "Save" : "Set";
    say(form, "");
    fillTimes(mark.start_s, mark.end_s);
    value.scrollIntoView({ block: "center" });
    value.focus();
  }
}

export function fillTimes(startS, endS) {
  const form = document.getElementById("mark");
  if (!form) return;
  const offsetS = form.dataset.offsetS;
  const text = (timeS) =>
    timeS === null || offsetS === undefined ? (timeS ?? "") : new Date(1000 * (timeS + Number(offsetS))).toISOString().slice(0, 19);
  form.elements.from.value = text(startS);
  form.elements.until.value = text(endS);
  preview(form);
}

/** Says what the mark would do, before it is set. */
export function preview(form) {
  clearTimeout(timer);
  const turn = (timer = setTimeout(async () => {
    const mark = typedMark(form);
    let text = "";
    if (mark.start_s !== null && !Object.values(mark).some(Number.isNaN)) {
      const query = { ...mark, within: form.dataset.within, replaces: draftOf(form).id };
      text = await request(form.dataset.effect, { query }).then(({ body }) => body.text(), () => "");
    }
    if (turn === timer) form.querySelector("#effect").textContent = text;
  }, TYPING_MS));
}

export function forget(form) {
  drafts.delete(form);
  clearTimeout(timer);
  timer = null;
  form.elements.send.textContent = "Set";
  form.querySelector("#effect").textContent = "";
}

function typedMark(form) {
  const { kind, value, from, until } = Object.fromEntries(new FormData(form));
  const offsetS = form.dataset.offsetS;
  const seconds = (text) => {
    if (!text) return null;
    return offsetS === undefined ? Number(text) : Date.parse(/^\d{4}-/.test(text) && `${text}Z`) / 1000 - Number(offsetS);
  };
  return { kind, value: value.trim(), start_s: seconds(from), end_s: seconds(until) };
}

function urlOf(form, id) {
  return `${form.getAttribute("action")}/${encodeURIComponent(id)}`;
}
