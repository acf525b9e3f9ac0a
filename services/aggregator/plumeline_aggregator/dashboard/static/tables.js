// A table that scrolls sideways must not show part of a number: 171 would read as 17.

/** Blanks the columns of numbers that the edges of their region cut through. */
function hideCutNumbers(region) {
  const edges = region.getBoundingClientRect();
  const isCut = [...region.querySelectorAll("th")].map((heading) => {
    const { left, right } = heading.getBoundingClientRect();
    return heading.matches(".number") && (left < edges.left - 8 || right > edges.right + 8);
  });
  for (const cell of region.querySelectorAll("td.number")) cell.classList.toggle("cut", isCut[cell.cellIndex]);
}

export function hideAllCutNumbers() {
  document.querySelectorAll(".scrolls").forEach(hideCutNumbers);
}

addEventListener("scroll", ({ target }) => target.matches?.(".scrolls") && hideCutNumbers(target), true);
addEventListener("resize", hideAllCutNumbers);
