// Two pictures under a divider, with zoom. The script sets variables; the style sheet draws.

const clamp = (value, low, high) => Math.min(high, Math.max(low, value));
const ARROWS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

function startSlider(root) {
  const frame = root.querySelector(".pictures");
  const picture = frame.querySelector("img");
  const split = root.querySelector("[name=split]");
  const zoom = root.querySelector("[name=zoom]");
  const centre = { x: 0, y: 0 }; // The shift from the middle, as a share of the picture.
  const scale = () => 2 ** zoom.valueAsNumber;

  function draw() {
    const reach = (1 - 1 / scale()) / 2;
    for (const axis of ["x", "y"]) {
      centre[axis] = clamp(centre[axis], -reach, reach);
      frame.style.setProperty(`--${axis}`, `${100 * scale() * centre[axis]}%`);
    }
    frame.style.setProperty("--split", `${split.value}%`);
    frame.style.setProperty("--zoom", scale());
    if (picture.naturalHeight) {
      frame.style.setProperty("--aspect", picture.naturalWidth / picture.naturalHeight);
    }
    frame.classList.toggle("zoomed", scale() > 1);
    // Smoothing an enlarged picture would hide the very noise that is being judged.
    frame.classList.toggle("coarse", scale() * frame.clientWidth > 2 * picture.naturalWidth);
    zoom.ariaValueText = root.querySelector("[data-zoom]").textContent = `${+scale().toFixed(1)}×`;
  }

  function place(event) {
    const box = frame.getBoundingClientRect();
    return { x: (event.clientX - box.left) / box.width, y: (event.clientY - box.top) / box.height };
  }

  function pan(x, y) {
    centre.x += x / scale();
    centre.y += y / scale();
  }

  frame.addEventListener("pointerdown", (start) => {
    if (start.button) return;
    const dividing = scale() === 1 || start.target.matches(".divider");
    let last = place(start);
    frame.setPointerCapture(start.pointerId);
    frame.onpointermove = (event) => {
      const now = place(event);
      if (dividing) split.value = 100 * now.x;
      else pan(now.x - last.x, now.y - last.y);
      last = now;
      draw();
    };
  });
  frame.addEventListener("lostpointercapture", () => (frame.onpointermove = null));
  frame.addEventListener("dblclick", (event) => {
    const { x, y } = place(event);
    pan(0.5 - x, 0.5 - y);
    zoom.value = scale() > 1 ? 0 : 2;
    draw();
  });
  frame.addEventListener("keydown", (event) => {
    if (!(event.key in ARROWS) || scale() === 1) return;
    event.preventDefault();
    pan(...ARROWS[event.key].map((step) => step / 10));
    draw();
  });
  root.addEventListener("input", draw);
  picture.addEventListener("load", draw);
  draw();
}

document.querySelectorAll("[data-slider]").forEach(startSlider);
