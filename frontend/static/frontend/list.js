// Keeps the rows of unfinished jobs up to date, and leaves ticks and focus alone.

const PAUSE_MS = 3000;
const unfinished = () => document.querySelectorAll("tr[data-unfinished]");

async function refresh() {
  const response = await fetch(location.href);
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  for (const row of unfinished()) {
    const fresh = page.getElementById(row.id);
    row.toggleAttribute("data-unfinished", !response.ok || !!fresh?.hasAttribute("data-unfinished"));
    const cells = row.querySelectorAll("[data-live]");
    fresh?.querySelectorAll("[data-live]").forEach((cell, index) => cells[index].replaceWith(cell));
  }
}

while (unfinished().length) {
  await new Promise((resolve) => setTimeout(resolve, PAUSE_MS));
  if (!document.hidden) await refresh().catch(() => {});
}
