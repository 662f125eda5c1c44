// Draws one frame of a scene on a canvas, in orthographic projection.
"use strict";

const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const plus = (a, b, scale = 1) => a.map((part, i) => part + scale * b[i]);
const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
const unit = (a) => a.map((part) => part / Math.hypot(...a));
const pointOf = (frame, index) => frame.slice(3 * index, 3 * index + 3);
const rotate = (q, v) => plus(v, cross(q, plus(cross(q, v), v, q[3])), 2);
const AXES = [[1, 0, 0], [0, 1, 0], [0, 0, 1]];

// The box around the plan and its targets. Runs may leave it, since one that diverges would shrink all else to a dot.
function boundsOf(scene) {
  const points = scene.paths[0].frames.concat(scene.centres).flatMap((frame) => Array.from({ length: frame.length / 3 }, (_, i) => pointOf(frame, i)));
  const edge = (pick) => AXES.map((_, i) => points.concat(scene.targets).reduce((most, point) => pick(most, point[i]), points[0][i]));
  const [low, high] = [edge(Math.min), edge(Math.max)];
  const centre = low.map((part, i) => (part + high[i]) / 2);
  const offsets = points.concat(scene.targets).map((point) => plus(point, centre, -1));
  return { low, high, centre, offsets, size: Math.max(Math.hypot(...plus(high, low, -1)), 0.1) };
}

class Painter {
  constructor(canvas, bounds, { azimuth, elevation }) {
    const [width, height, density] = [canvas.clientWidth, canvas.clientHeight, window.devicePixelRatio];
    [canvas.width, canvas.height] = [width * density, height * density];
    this.context = canvas.getContext("2d");
    this.context.scale(density, density);
    Object.assign(this.context, { lineCap: "round", lineJoin: "round", font: "13px system-ui, sans-serif" });
    const [sin, cos, lift] = [Math.sin(azimuth), Math.cos(azimuth), Math.sin(elevation)];
    Object.assign(this, { bounds, width, height, right: [-sin, cos, 0], up: [-cos * lift, -sin * lift, Math.cos(elevation)] });
    const reach = (axis) => bounds.offsets.reduce((most, offset) => Math.max(most, Math.abs(dot(offset, axis))), 0);
    const extent = (axis) => 2 * reach(axis) + 0.2 * bounds.size;
    this.scale = Math.min(width / extent(this.right), height / extent(this.up));
  }

  project(point) {
    const offset = plus(point, this.bounds.centre, -1);
    return [this.width / 2 + this.scale * dot(offset, this.right), this.height / 2 - this.scale * dot(offset, this.up)];
  }

  trace(points) {
    this.context.beginPath();
    points.forEach((point) => this.context.lineTo(...this.project(point)));
  }

  line(points, colour, width) {
    this.trace(points);
    Object.assign(this.context, { strokeStyle: colour, lineWidth: width }).stroke();
  }

  polygon(points, colour) {
    this.trace(points);
    Object.assign(this.context, { fillStyle: colour }).fill();
  }

  disc(point, pixels, colour) {
    this.context.beginPath();
    this.context.arc(...this.project(point), pixels, 0, 2 * Math.PI);
    Object.assign(this.context, { fillStyle: colour }).fill();
  }

  text(text, [x, y], colour = "#59636e") {
    Object.assign(this.context, { fillStyle: colour }).fillText(text, x, y);
  }

  ellipse(centre, covariance, fill, stroke) {
    const form = (a, b) => dot(a, AXES.map((_, i) => dot(pointOf(covariance, i), b)));
    const [xx, xy, yy] = [form(this.right, this.right), form(this.right, this.up), form(this.up, this.up)];
    const radius = (sign) => this.scale * Math.sqrt(Math.max((xx + yy) / 2 + sign * Math.hypot((xx - yy) / 2, xy), 0));
    this.context.beginPath();
    this.context.ellipse(...this.project(centre), radius(1), radius(-1), -Math.atan2(2 * xy, xx - yy) / 2, 0, 2 * Math.PI);
    Object.assign(this.context, { fillStyle: fill, strokeStyle: stroke, lineWidth: 1 }).fill();
    this.context.stroke();
  }
}

function drawGround(painter, planar) {
  const { low, high, size } = painter.bounds;
  const decade = 10 ** Math.floor(Math.log10(size / 4));
  const step = decade * [5, 2, 1].find((factor) => factor * decade <= size / 4 || factor === 1);
  const ticks = (i) => {
    const first = Math.floor(low[i] / step) - 1;
    return Array.from({ length: Math.ceil(high[i] / step) + 2 - first }, (_, k) => (first + k) * step);
  };
  const [xs, ys] = [ticks(0), ticks(1)];
  xs.forEach((x) => painter.line([[x, ys[0], low[2]], [x, ys.at(-1), low[2]]], "#dde2e7", 1));
  ys.forEach((y) => painter.line([[xs[0], y, low[2]], [xs.at(-1), y, low[2]]], "#dde2e7", 1));
  // The axes stay in the canvas's top right corner, whatever the view.
  const pixels = (point, axis, count) => plus(point, axis, count / painter.scale);
  const corner = pixels(pixels(painter.bounds.centre, painter.right, painter.width / 2 - 45), painter.up, painter.height / 2 - 45);
  AXES.slice(0, planar ? 2 : 3).forEach((axis, i) => {
    const [x, y] = painter.project(pixels(corner, axis, 35));
    painter.line([corner, pixels(corner, axis, 26)], "#59636e", 1.5);
    painter.text("xyz"[i], [x - 4, y + 4]);
  });
  painter.text(`grid: ${+step.toPrecision(1)} m`, [10, painter.height - 10]);
}

function drawCylinder(painter, { halfAxis, radius }, centre) {
  const SIDES = 24;
  const first = unit(cross(halfAxis, AXES[Math.abs(unit(halfAxis)[0]) < 0.7 ? 0 : 1]));
  const second = unit(cross(halfAxis, first));
  const angles = Array.from({ length: SIDES + 1 }, (_, i) => (2 * Math.PI * i) / SIDES);
  const rim = (end) => angles.map((angle) => plus(plus(plus(centre, halfAxis, end), first, radius * Math.cos(angle)), second, radius * Math.sin(angle)));
  const [top, bottom] = [rim(1), rim(-1)];
  for (let i = 0; i < SIDES; i++) painter.polygon([top[i], top[i + 1], bottom[i + 1], bottom[i]], "#59636e28");
  for (const end of [top, bottom]) {
    painter.polygon(end, "#59636e28");
    painter.line(end, "#59636e66", 1);
  }
}

// The plan's spheres, from back to front.
function drawBody(painter, scene, now) {
  const toViewer = cross(painter.right, painter.up);
  const spheres = scene.radii.map((radius, i) => ({ centre: pointOf(scene.centres[now], i), radius }));
  spheres.sort((a, b) => dot(a.centre, toViewer) - dot(b.centre, toViewer));
  for (const { centre, radius } of spheres) {
    painter.disc(centre, radius * painter.scale, spheres.length > 1 ? "#c9d6e6aa" : "#c9d6e655");
    Object.assign(painter.context, { strokeStyle: "#6b7f9955", lineWidth: 1 }).stroke();
  }
}

function drawNearest(painter, { point, time, clearance }) {
  const [colour, [x, y]] = [clearance < 0 ? "#cf222e" : "#9a6700", painter.project(point)];
  painter.disc(point, 4, colour);
  painter.line([point, plus(plus(point, painter.right, 14 / painter.scale), painter.up, 24 / painter.scale)], colour, 1);
  painter.text(`least clearance: ${(1000 * clearance).toFixed(1)} mm at ${time.toFixed(2)} s`, [x + 17, y - 25], colour);
}

// Translucent, and darker where a face is seen from the side. Faces of one shade are filled together, which hides their seams.
function drawMesh(painter, { corners }, centre) {
  const [SHADES, toViewer] = [8, cross(painter.right, painter.up)];
  const [shades, wires] = [Array.from({ length: 2 * SHADES }, () => new Path2D()), new Path2D()];
  for (let i = 0; i < corners.length / 3; i += 3) {
    const [a, b, c] = [0, 1, 2].map((corner) => plus(centre, pointOf(corners, i + corner)));
    const facing = dot(unit(cross(plus(b, a, -1), plus(c, a, -1))), toViewer);
    const path = Number.isNaN(facing) ? wires : shades[Math.min(Math.floor(SHADES * (1 + facing)), 2 * SHADES - 1)];
    path.moveTo(...painter.project(a));
    [b, c, a].forEach((corner) => path.lineTo(...painter.project(corner)));
  }
  shades.forEach((path, i) => {
    const slant = 1 - Math.abs((i + 0.5) / SHADES - 1);
    Object.assign(painter.context, { fillStyle: `rgba(89, 99, 110, ${0.1 + 0.22 * slant})` }).fill(path);
  });
  Object.assign(painter.context, { strokeStyle: "#59636e44", lineWidth: 1 }).stroke(wires);
}

function drawPoints(painter, { corners, radius }, centre) {
  const size = Math.max(2 * radius * painter.scale, 1.2);
  painter.context.fillStyle = size > 3 ? "#59636e22" : "#59636e77";
  for (let i = 0; i < corners.length / 3; i++) {
    const [x, y] = painter.project(plus(centre, pointOf(corners, i)));
    painter.context.fillRect(x - size / 2, y - size / 2, size, size);
  }
}

function drawObstacle(painter, shape, centre) {
  const square = (middle, a, b) => [[1, 1], [1, -1], [-1, -1], [-1, 1], [1, 1]].map(([i, j]) => plus(plus(middle, a, i), b, j));
  if (shape.kind === "capsule") {
    const ends = [plus(centre, shape.halfAxis), plus(centre, shape.halfAxis, -1)];
    if (shape.halfAxis.some(Boolean)) painter.line(ends, "#59636e55", 2 * shape.radius * painter.scale);
    else painter.disc(centre, shape.radius * painter.scale, "#59636e55");
  } else if (shape.kind === "cylinder") {
    drawCylinder(painter, shape, centre);
  } else if (shape.kind === "mesh") {
    drawMesh(painter, shape, centre);
  } else if (shape.kind === "points") {
    drawPoints(painter, shape, centre);
  } else if (shape.kind === "box") {
    const sides = AXES.map((axis, i) => rotate(shape.orientation, axis).map((part) => part * shape.halfSize[i]));
    for (const [i, sign] of [0, 1, 2].flatMap((i) => [[i, 1], [i, -1]])) {
      const face = square(plus(centre, sides[i], sign), sides[(i + 1) % 3], sides[(i + 2) % 3]);
      painter.polygon(face, "#59636e28");
      painter.line(face, "#59636e66", 1);
    }
  } else if (shape.kind === "plane") {
    const normal = unit(shape.normal);
    const along = unit(cross(normal, AXES[Math.abs(normal[0]) < 0.7 ? 0 : 1])).map((part) => part * 0.6 * painter.bounds.size);
    const face = square(plus(painter.bounds.centre, normal, dot(plus(centre, painter.bounds.centre, -1), normal)), along, cross(normal, along));
    painter.polygon(face, "#59636e22");
    painter.line(face, "#59636e66", 1);
  }
}

function drawPath(painter, scene, path, now) {
  const [trail, frame] = [path.frames.map((frame) => pointOf(frame, 0)), path.frames[now]];
  painter.line(trail, path.colour + "55", 1);
  painter.line(trail.slice(0, now + 1), path.colour, 1.75);
  for (const edge of scene.edges) {
    const ends = edge.map((index) => pointOf(frame, index));
    painter.line(ends, path.colour + "cc", 3.5);
    ends.forEach((end) => painter.disc(end, 3.5, path.colour));
  }
}

function drawForces(painter, ends) {
  const COLOUR = "#bf3989";
  for (let i = 0; i < ends.length / 3; i += 2) {
    const [foot, tip] = [pointOf(ends, i), pointOf(ends, i + 1)];
    const [right, up] = [painter.right, painter.up].map((axis) => dot(plus(tip, foot, -1), axis));
    const size = Math.min(8 / painter.scale / Math.hypot(right, up), 0.5);
    const barb = (side) => plus(plus(tip, painter.right, size * (side * up - right)), painter.up, size * (-side * right - up));
    painter.line([foot, tip], COLOUR, 2);
    painter.polygon([tip, barb(0.5), barb(-0.5)], COLOUR);
  }
  if (ends.length) painter.text("arrows: the plan's contact forces", [10, painter.height - 28], COLOUR);
}

function drawScene(canvas, scene, view) {
  const [painter, now] = [new Painter(canvas, view.bounds, view), view.frame];
  const planned = (frame) => pointOf(scene.paths[0].frames[frame], 0);
  drawGround(painter, scene.planar);
  scene.obstacles.forEach(({ shape, positions }) => drawObstacle(painter, shape, positions[now] ?? positions[0]));
  if (!view.hidden.has("plan")) {
    drawBody(painter, scene, now);
    const every = Math.ceil(scene.times.length / 30);
    scene.covariances.forEach((covariance, frame) => frame % every || painter.ellipse(planned(frame), covariance, "#6b7f9908", "#6b7f9922"));
    painter.ellipse(planned(now), scene.covariances[now], "#6b7f9922", "#222222aa");
  }
  for (const target of scene.targets) {
    [painter.right, painter.up].forEach((axis) => painter.line([-7, 7].map((end) => plus(target, axis, end / painter.scale)), "#222222", 2));
  }
  scene.paths.filter((path) => !view.hidden.has(path.name)).forEach((path) => drawPath(painter, scene, path, now));
  if (!view.hidden.has("plan")) drawForces(painter, scene.forces[now]);
  if (scene.nearest && !view.hidden.has("plan")) drawNearest(painter, scene.nearest);
  if (scene.push) {
    const [start, end] = scene.push;
    const at = painter.project(planned(Math.max(scene.times.findIndex((time) => time >= start - 1e-9), 0)));
    painter.text("◆ push", [at[0] - 5, at[1] + 4], "#222222");
    if (scene.times[now] >= start - 1e-9 && scene.times[now] <= end + 1e-9) painter.text("being pushed", [10, 20], "#222222");
  }
}
