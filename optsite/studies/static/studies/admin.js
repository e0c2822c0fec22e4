// Shows a schedule's next runs while it is being chosen.
document.addEventListener("DOMContentLoaded", () => {
  const [preset, cron, zone] = ["preset", "schedule", "timezone"].map((name) =>
    document.getElementById(`id_${name}`),
  );
  if (!preset) return;
  const shown = document.querySelector(".field-next_runs .readonly");
  const address = document.getElementById("next-runs").dataset.url;
  shown.setAttribute("aria-live", "polite");
  let latest = 0;

  async function update() {
    cron.closest(".form-row").hidden = preset.value !== "";
    if (preset.value) cron.value = preset.value;
    const asked = ++latest;
    const query = new URLSearchParams({ schedule: cron.value, timezone: zone.value });
    const answer = await fetch(`${address}?${query}`, { redirect: "manual" });
    const markup = answer.ok ? await answer.text() : "";
    if (asked === latest) shown.innerHTML = markup;
  }

  // A new study starts in the planner's own zone, unless the form is back with an error.
  const own = Intl.DateTimeFormat().resolvedOptions().timeZone;
  const isFresh = location.pathname.endsWith("/add/") && !document.querySelector(".errornote");
  if (isFresh && [...zone.options].some((option) => option.value === own)) zone.value = own;

  for (const field of [preset, cron, zone]) field.addEventListener("input", update);
  update();
});
