// A table of text that does not fit shows each row as a block, its cells named by their headings.
function stackTables() {
  for (const table of document.querySelectorAll("article table.table")) {
    table.classList.remove("stacked");
    if (!table.tHead || table.scrollWidth <= table.parentElement.clientWidth + 1) continue;
    const headings = [...table.tHead.rows[0].cells].map((cell) => cell.textContent.trim());
    for (const cell of table.querySelectorAll("td")) {
      if (headings[cell.cellIndex]) cell.dataset.heading = headings[cell.cellIndex];
    }
    table.classList.add("stacked");
  }
}

// Whatever scrolls sideways must be reachable by keyboard.
function markScrollers() {
  for (const box of document.querySelectorAll("article :is(pre, .math, .output, div:has(> table))")) {
    if (box.scrollWidth > box.clientWidth) box.tabIndex = 0;
  }
}

function fitPage() {
  stackTables();
  markScrollers();
}

addEventListener("load", async () => {
  await window.MathJax?.startup?.promise;
  fitPage();
});
addEventListener("resize", fitPage);
addEventListener("toggle", fitPage, true);
