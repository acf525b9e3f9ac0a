// Draws each `.plot` element from the plotly JSON in its `data-plot` attribute.

const CONFIG = {
  displaylogo: false,
  showTips: false,
  modeBarButtons: [["zoomIn2d", "zoomOut2d", "pan2d", "zoom2d", "autoScale2d", "toImage"]],
  toImageButtonOptions: { format: "svg" },
};
const MOVES = { "+": [0.2, -0.2], "=": [0.2, -0.2], "-": [-0.33, 0.33], ArrowLeft: [-0.2, -0.2], ArrowRight: [0.2, 0.2] };
// On a touch screen a drag must scroll the page; the figure's buttons still zoom and pan.
const DRAG = matchMedia("(pointer: coarse)").matches ? false : "zoom";

const drawn = new Map();
const resized = new ResizeObserver((entries) => {
  for (const { target } of entries) {
    const { width } = drawn.get(target) ?? {};
    if (target.isConnected && width !== target.clientWidth) draw(target, drawn.get(target).revision);
  }
});

/** Draws a plot if it has changed. The reader's zoom lasts for as long as `revision` does. */
export function draw(plot, revision) {
  const now = { json: plot.dataset.plot, width: plot.clientWidth, revision };
  const before = drawn.get(plot);
  if (before && Object.keys(now).every((key) => before[key] === now[key])) return;
  if (!before) {
    resized.observe(plot);
    plot.addEventListener("keydown", moveByKey);
  }
  drawn.set(plot, now);
  const { data, layout } = JSON.parse(now.json);
  const own = { width: now.width, uirevision: revision, dragmode: DRAG };
  Plotly.react(plot, data, { ...layout, ...own }, CONFIG);
}

/** Frees the plots that have left the page. */
export function release() {
  for (const plot of drawn.keys()) {
    if (plot.isConnected) continue;
    resized.unobserve(plot);
    drawn.delete(plot);
    Plotly.purge(plot);
  }
}

/** For a page that never changes: one plot at a time, so that it can be read meanwhile. */
export async function drawAll(root) {
  const plots = [...root.querySelectorAll(".plot")];
  addEventListener("beforeprint", () => plots.forEach((plot) => draw(plot, "report")));
  for (const plot of plots) {
    draw(plot, "report");
    await new Promise((resolve) => setTimeout(resolve));
  }
}

function moveByKey(event) {
  const plot = event.currentTarget;
  if (event.target !== plot || event.ctrlKey || event.metaKey || event.altKey) return;
  // Only a change that plotly takes for the reader's own outlasts the next update.
  const change = (update) => Plotly._guiRelayout?.(plot, update) ?? Plotly.relayout(plot, update);
  if (event.key === "0") {
    change({ "xaxis.autorange": true });
  } else if (event.key in MOVES) {
    const axis = plot._fullLayout.xaxis;
    const ends = axis.range.map((end) => axis.r2l(end));
    const moved = ends.map((end, i) => axis.l2r(end + MOVES[event.key][i] * (ends[1] - ends[0])));
    change({ "xaxis.range": moved });
    event.preventDefault();
  }
}
