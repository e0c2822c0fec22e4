// Shows a run's results as soon as it has ended.
async function reloadOnceEnded() {
  const page = await fetch(location.href).then((answer) => answer.text(), () => null);
  const fresh = page && new DOMParser().parseFromString(page, "text/html");
  if (fresh && !fresh.querySelector("[data-running]")) location.reload();
  else setTimeout(reloadOnceEnded, 2000);
}

if (document.querySelector("[data-running]")) setTimeout(reloadOnceEnded, 1000);
