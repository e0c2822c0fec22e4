// The job page: live progress, the filter over decisions, and galleries.

const BRISK_MS = 300;
const PATIENT_MS = 2000;

async function follow(panel) {
  const started = Date.now();
  const offline = document.querySelector("[data-offline]");
  for (;;) {
    const pause = document.hidden ? PATIENT_MS : BRISK_MS + (Date.now() - started) / 30;
    await new Promise((resolve) => setTimeout(resolve, Math.min(pause, PATIENT_MS)));
    try {
      const response = await fetch("?part=progress", { redirect: "manual" });
      // Ended, deleted or signed out: the whole page says which.
      if ([0, 204, 404].includes(response.status)) return location.reload();
      if (response.ok) panel.innerHTML = await response.text();
      offline.hidden = response.ok;
    } catch {
      offline.hidden = false;
    }
  }
}

function startFinder(form) {
  const rows = document.querySelector("[data-decisions]");
  let timer, request;
  async function find() {
    request?.abort();
    request = new AbortController();
    const query = new URLSearchParams([...new FormData(form), ["part", "decisions"]]);
    try {
      const response = await fetch(`?${query}`, { signal: request.signal, redirect: "error" });
      if (!response.ok) throw new Error(response.statusText);
      rows.innerHTML = await response.text();
    } catch (error) {
      if (error.name !== "AbortError") form.submit();
    }
  }
  form.addEventListener("input", () => {
    clearTimeout(timer);
    timer = setTimeout(find, 150);
  });
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    find();
  });
}

function startGallery(gallery) {
  const picker = gallery.querySelector("select");
  if (!picker) return;
  const figures = gallery.querySelectorAll("figure");
  async function show() {
    // Wait for the picture, or the page would jump while it loads.
    const picture = figures[picker.selectedIndex].querySelector("img");
    picture.loading = "eager";
    await picture.decode().catch(() => {});
    figures.forEach((figure, index) => figure.classList.toggle("shown", index === picker.selectedIndex));
  }
  picker.addEventListener("change", show);
  for (const button of gallery.querySelectorAll("[data-step]")) {
    button.addEventListener("click", () => {
      const next = picker.selectedIndex + Number(button.dataset.step);
      picker.selectedIndex = (next + figures.length) % figures.length;
      show();
    });
  }
}

document.querySelectorAll("[data-progress]").forEach(follow);
document.querySelectorAll("[data-finder]").forEach(startFinder);
document.querySelectorAll("[data-gallery]").forEach(startGallery);
