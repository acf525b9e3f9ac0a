// Draws the plots that are on or near the screen. Plotly is loaded when the first one is.

import { draw, release } from "./figures.js";

const near = new Set();
const followed = new WeakSet();
let revision, plotly;

const watcher = new IntersectionObserver(
  (entries) => {
    for (const { target, isIntersecting } of entries) near[isIntersecting ? "add" : "delete"](target);
    drawNear();
  },
  { rootMargin: "400px" },
);

/** After each change of the page. With a new `address`, the reader's zoom is dropped. */
export function updatePlots(address) {
  revision = address;
  release();
  near.clear();
  watcher.disconnect();
  for (const plot of document.querySelectorAll(".plot")) watcher.observe(plot);
}

async function drawNear() {
  if (!near.size) return;
  plotly ??= new Promise((resolve) => {
    const script = document.createElement("script");
    script.src = "static/plotly.min.js";
    script.onload = resolve;
    script.onerror = () => (plotly = null);
    document.head.append(script);
  });
  await plotly;
  // To redraw a plot in the middle of a drag would end the drag.
  for (const plot of near) {
    if (!plot.isConnected || plot._dragging) continue;
    draw(plot, revision);
    if (plot.layout.meta && !followed.has(plot)) follow(plot);
  }
}

/** A figure over time tells the page of each zoom: its first and last second, or null for all. */
function follow(plot) {
  followed.add(plot);
  plot.on("plotly_relayout", (change) => {
    if (!Object.keys(change).some((key) => key.startsWith("xaxis."))) return;
    const axis = plot._fullLayout.xaxis;
    const seconds = (end) => (axis.type === "date" ? axis.r2l(end) / 1000 - plot.layout.meta.offset_s : end);
    const [fromS, toS] = axis.range.map((end) => Math.round(seconds(end)));
    const detail = change["xaxis.autorange"] ? null : [fromS, Math.max(toS, fromS + 1)];
    dispatchEvent(new CustomEvent("zoomed", { detail }));
  });
}

addEventListener("beforeprint", () => {
  if (window.Plotly) for (const plot of document.querySelectorAll(".plot")) draw(plot, revision);
});
