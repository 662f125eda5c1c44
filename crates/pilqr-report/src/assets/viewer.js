
// Wires one viewer's canvas, slider, button and switches to its scene.
function startViewer(root) {
  const scene = JSON.parse(root.querySelector("script").textContent);
  const [canvas, button, slider, clock] = ["canvas", "button", "input", "output"].map((tag) => root.querySelector(tag));
  const [last, duration] = [scene.times.length - 1, scene.times.at(-1)];
  const facing = scene.planar ? { azimuth: -Math.PI / 2, elevation: Math.PI / 2 } : { azimuth: 0.6, elevation: 0.4 };
  const view = { ...facing, bounds: boundsOf(scene), frame: 0, hidden: new Set() };
  let animation = null;

  function show(frame = view.frame) {
    slider.value = view.frame = frame;
    clock.textContent = `${scene.times[frame].toFixed(2)} s`;
    drawScene(canvas, scene, view);
  }

  function pause() {
    cancelAnimationFrame(animation);
    [animation, button.textContent] = [null, "Play"];
  }

  function play() {
    const [first, began] = [view.frame === last ? 0 : view.frame, performance.now()];
    const advance = () => {
      show(Math.min(first + Math.floor(((performance.now() - began) / 1000 / duration) * last), last));
      if (view.frame < last) animation = requestAnimationFrame(advance);
      else pause();
    };
    button.textContent = "Pause";
    advance();
  }

  function turn(right, down) {
    view.azimuth -= right / 150;
    view.elevation = Math.max(-Math.PI / 2, Math.min(Math.PI / 2, view.elevation + down / 150));
    show();
  }

  button.addEventListener("click", () => (animation === null ? play() : pause()));
  slider.max = last;
  slider.addEventListener("input", () => {
    pause();
    show(Number(slider.value));
  });

  let held = null;
  canvas.addEventListener("pointerdown", (event) => canvas.setPointerCapture((held = event).pointerId));
  canvas.addEventListener("lostpointercapture", () => (held = null));
  canvas.addEventListener("pointermove", (event) => {
    if (!held) return;
    turn(event.clientX - held.clientX, event.clientY - held.clientY);
    held = event;
  });
  canvas.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: [-15, 0], ArrowRight: [15, 0], ArrowUp: [0, -15], ArrowDown: [0, 15] }[event.key];
    if (!step) return;
    event.preventDefault();
    turn(...step);
  });

  for (const { name, colour } of scene.paths) {
    const label = root.querySelector(".switches").appendChild(document.createElement("label"));
    const box = Object.assign(document.createElement("input"), { type: "checkbox", checked: true });
    label.style.borderColor = box.style.accentColor = colour;
    label.append(box, ` ${name}`);
    box.addEventListener("change", () => {
      view.hidden[box.checked ? "delete" : "add"](name);
      show();
    });
  }
  if (scene.push) {
    const [start, end] = scene.push.map((time) => (100 * time) / duration);
    Object.assign(root.querySelector(".pushed").style, { left: `${start}%`, width: `${Math.max(end - start, 1)}%` });
  }
  new ResizeObserver(() => show()).observe(canvas);
  show(Math.round(0.6 * last));
}

document.querySelectorAll(".viewer").forEach(startViewer);
