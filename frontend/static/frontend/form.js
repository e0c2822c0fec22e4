// The job form. It is sent in the background, because a page load would forget the chosen files.

const form = document.querySelector("[data-job-form]");
const find = (selector) => form.querySelector(selector);
let chosen = [];
let troubled = false;

function sizeInWords(bytes) {
  const power = Math.min(3, Math.floor(Math.log2(bytes || 1) / 10));
  return power ? `${+(bytes / 1024 ** power).toFixed(1)} ${" KMG"[power]}B` : `${bytes} bytes`;
}

function listFiles() {
  const items = chosen.map((file) => {
    const item = find("[data-file-row]").content.cloneNode(true);
    item.querySelector(".name").textContent = file.name;
    item.querySelector(".note").textContent = sizeInWords(file.size);
    const remove = item.querySelector("button");
    remove.ariaLabel = `Remove ${file.name}`;
    remove.addEventListener("click", () => {
      chosen = chosen.filter((other) => other !== file);
      listFiles();
      find("[type=file]").focus();
    });
    return item;
  });
  find("[data-chosen]").replaceChildren(...items);
}

// Drops add up, and a file takes the place of an earlier one of its name.
function addFiles(files) {
  const names = new Set(files.map((file) => file.name));
  chosen = [...chosen.filter((file) => !names.has(file.name)), ...files];
  for (const kept of form.querySelectorAll("[name=keep_files]")) {
    if (names.has(kept.dataset.name)) kept.checked = false;
  }
  listFiles();
}

function complain(message) {
  troubled = true;
  const notice = find("[data-trouble]");
  notice.querySelector("span").textContent = message;
  notice.hidden = false;
  notice.scrollIntoView({ block: "center" });
}

function showErrors(page) {
  const fresh = page.querySelector("[data-job-form]");
  if (!fresh) {
    const explanation = page.querySelector("main .lead")?.textContent;
    return complain(explanation ?? "The server could not take the job. Try again in a moment.");
  }
  form.replaceChildren(...fresh.childNodes);
  listFiles();
  find("[aria-invalid=true]")?.focus({ preventScroll: true });
  find("[role=alert]:not([hidden])")?.scrollIntoView({ block: "center" });
}

async function faultInFiles() {
  const limit = Number(form.dataset.mostBytes);
  const total = chosen.reduce((sum, file) => sum + file.size, 0);
  if (total > limit) {
    const largest = chosen.reduce((one, other) => (other.size > one.size ? other : one));
    const sizes = `${sizeInWords(total)}, over this site's limit of ${sizeInWords(limit)}`;
    return `${largest.name}: the upload comes to ${sizes}.`;
  }
  for (const file of chosen) {
    try {
      await file.slice(0, 1).arrayBuffer();
    } catch {
      return `${file.name}: it has changed since you chose it, or is a folder. Choose the file again.`;
    }
  }
}

// Signing in again, in another tab, changes the token that this form was given.
async function renewToken() {
  const page = new DOMParser().parseFromString(await (await fetch(location.href)).text(), "text/html");
  const selector = "[name=csrfmiddlewaretoken]";
  find(selector).value = page.querySelector(selector).value;
}

function send(button) {
  const data = new FormData(form);
  data.delete("files");
  for (const file of chosen) data.append("files", file);
  const label = button.textContent;
  const request = new XMLHttpRequest(); // Unlike fetch, it tells how far an upload has come.
  request.open("POST", location.href);
  request.setRequestHeader("X-Requested-With", "XMLHttpRequest");
  request.responseType = "document";
  request.upload.onprogress = ({ loaded, total }) => {
    button.textContent = loaded < total ? `Uploading ${Math.floor((100 * loaded) / total)}%` : "Checking…";
  };
  request.onloadend = () => {
    button.disabled = false;
    button.textContent = label;
    if (request.status === 201) location.assign(request.getResponseHeader("Location"));
    else if (request.response?.querySelector("[type=password]")) {
      complain("You have been signed out. Sign in again in another tab, then send this form again.");
    } else if (request.response) showErrors(request.response);
    else complain("The server did not take the upload. Nothing is lost here; try again.");
  };
  request.send(data);
}

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  const button = find("[type=submit]");
  button.disabled = true;
  for (const alert of form.querySelectorAll("[role=alert]")) alert.hidden = true;
  if (troubled) await renewToken().catch(() => {});
  const fault = await faultInFiles();
  if (!fault) return send(button);
  button.disabled = false;
  complain(fault);
});

form.addEventListener("change", ({ target }) => {
  if (target.type !== "file") return;
  addFiles([...target.files]);
  target.value = "";
});

// The whole window takes a drop: a near miss would otherwise leave the page for the file.
for (const type of ["dragover", "dragleave", "drop"]) {
  addEventListener(type, (event) => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    find(".drop").classList.toggle("over", type === "dragover");
    if (type === "drop") addFiles([...event.dataTransfer.files]);
  });
}

addFiles([...find("[type=file]").files]); // Any that were chosen before this script ran.
