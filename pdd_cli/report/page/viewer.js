// The chosen pair in three dimensions. `scenes.py` makes what is drawn here.
"use strict";

const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);

// Children that are strings become text, so a name can never be markup.
function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

// With its counts as subscripts, and free to break before each element.
const formulaParts = (formula) =>
  formula.split(/([\d.]+)/).flatMap((part, at) => (at % 2 ? [element("sub", "", part), element("wbr", "")] : [part]));

// Plotly comes last in the file, so that the list shows before it is parsed.
const plotlyIsLoaded = new Promise((resolve) => addEventListener("DOMContentLoaded", resolve));

const viewer = (() => {
  const SECOND = "#1d2630", SHIFT = "#e6007e", EDGE = "#9aa3ae", BACKGROUND = "#e9edf2";
  const SEEN_SHIFT = 0.05, MARGIN = 1; // Å
  let scene, row, view = "both";

  const plus = (a, b, times = 1) => a.map((value, axis) => value + times * b[axis]);
  const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
  const length = (a) => Math.sqrt(dot(a, a));
  const unit = (a) => a.map((value) => value / length(a));
  const normalTo = (a, direction) => unit(plus(a, direction, -dot(a, direction)));
  const columns = (points) => Object.fromEntries(["x", "y", "z"].map((name, axis) => [name, points.map((point) => point && point[axis])]));

  function unpack(side) {
    const points = side.kinds.map((_, atom) => side.points.slice(3 * atom, 3 * atom + 3).map((value) => value / 100));
    const bonds = Array.from({ length: side.bonds.length / 2 }, (_, bond) => side.bonds.slice(2 * bond, 2 * bond + 2));
    const elements = side.elements.map(([symbol, colour, radius]) => ({ symbol, colour, radius }));
    const cell = side.cell.map((vector) => vector.map((value) => value / 100));
    return { points, bonds, elements, cell, atoms: side.kinds.map((kind) => elements[kind]) };
  }

  function lines(name, segments, color, width) {
    const points = segments.flatMap((ends) => [...ends, null]);
    return { type: "scatter3d", mode: "lines", name, ...columns(points), line: { color, width }, hoverinfo: "skip" };
  }

  function cellEdges(cell) {
    return [0, 1, 2].flatMap((axis) => {
      const [u, v] = [cell[(axis + 1) % 3], cell[(axis + 2) % 3]];
      return [[0, 0, 0], u, v, plus(u, v)].map((corner) => [corner, plus(corner, cell[axis])]);
    });
  }

  // Each half of a bond has the colour of its atom, darkened so that white and yellow show.
  function halfBonds(side, width) {
    return side.elements.map((kind) => {
      const halves = side.bonds.flatMap(([a, b]) => [[a, b], [b, a]]).filter(([own]) => side.atoms[own] === kind);
      const segments = halves.map(([own, other]) => [side.points[own], plus(side.points[own], side.points[other]).map((sum) => sum / 2)]);
      const shade = kind.colour.match(/\w\w/g).map((hex) => Math.round(0.8 * parseInt(hex, 16)));
      return lines("bonds", segments, `rgb(${shade})`, width);
    });
  }

  function atoms(name, side, pixels, labels, marker) {
    const size = side.atoms.map((atom) => Math.max(5, pixels * (0.3 + 0.36 * atom.radius)));
    return {
      type: "scatter3d", mode: "markers", name, ...columns(side.points),
      text: labels, hovertemplate: "%{text}<extra></extra>", marker: { size, opacity: 1, ...marker },
    };
  }

  function traces(shown, pixels) {
    const [front, ghost] = shown, [a, b] = scene.sides;
    const shifts = scene.isOverlay ? a.points.map((point, atom) => length(plus(point, b.points[atom], -1))) : [];
    const labels = front.atoms.map(({ symbol }, atom) => {
      if (!scene.isOverlay) return symbol;
      const symbols = new Set([a.atoms[atom].symbol, b.atoms[atom].symbol]);
      return `${[...symbols].join(" → ")}, shifted by ${shifts[atom].toFixed(2)} Å`;
    });
    const balls = { color: front.atoms.map((atom) => atom.colour), line: { color: "#333", width: 1 } };
    const drawn = [...halfBonds(front, Math.min(9, 2 + pixels / 9)), atoms("atoms", front, pixels, labels, balls)];
    if (!scene.isCropped) drawn.push(lines("cell", cellEdges(front.cell), EDGE, 2));
    if (ghost) {
      const moves = a.points.map((point, atom) => [point, b.points[atom]]).filter((_, atom) => shifts[atom] > SEEN_SHIFT);
      const ownBonds = new Set(front.bonds.map(String));
      const differing = ghost.bonds.filter((ends) => !ownBonds.has(String(ends)) || ends.some((atom) => shifts[atom] > SEEN_SHIFT));
      drawn.push(
        lines("second bonds", differing.map((ends) => ends.map((atom) => ghost.points[atom])), SECOND, 1.5),
        lines("shifts", moves, SHIFT, 6),
        atoms("second atoms", ghost, pixels, labels, { symbol: "circle-open", color: SECOND }),
      );
    }
    return drawn;
  }

  // Nearly down the shortest axis of the cell, where the fewest atoms hide one another.
  function firstView(cell) {
    const [short, middle, long] = [...cell].sort((a, b) => length(a) - length(b)).map(unit);
    const across = normalTo(long, short);
    const eye = unit(plus(plus(short, across, 0.28), normalTo(normalTo(middle, short), across), 0.18));
    const right = normalTo(across, eye);
    return { eye, right, up: normalTo(normalTo(middle, eye), right) };
  }

  // Plotly's camera sees two units from bottom to top. `pixels` is the size of an ångström.
  function framing(side, width, height) {
    const points = [...side.points, ...(scene.isCropped ? [] : cellEdges(side.cell).flat())];
    const centre = Object.values(columns(points)).map((values) => (Math.min(...values) + Math.max(...values)) / 2);
    const offsets = points.map((point) => plus(point, centre, -1)), { eye, right, up } = firstView(side.cell);
    const reach = (direction) => MARGIN + Math.max(...offsets.map((offset) => Math.abs(dot(offset, direction))));
    const pixels = 0.46 * Math.min(width / reach(right), height / reach(up));
    const radius = MARGIN + Math.max(...offsets.map(length)), edge = (4 * radius * pixels) / height;
    const axis = (at) => ({ visible: false, showspikes: false, range: [centre[at] - radius, centre[at] + radius] });
    const vector = ([x, y, z], times = 1) => ({ x: times * x, y: times * y, z: times * z });
    const camera = { eye: vector(eye, 2 * edge), up: vector(up), projection: { type: "orthographic" } };
    const axes = { xaxis: axis(0), yaxis: axis(1), zaxis: axis(2), aspectmode: "manual", aspectratio: vector([edge, edge, edge]) };
    return { pixels, space: { ...axes, camera, dragmode: "orbit", bgcolor: BACKGROUND } };
  }

  function draw() {
    const shown = view === "both" ? scene.sides : [scene.sides[view === "first" ? 0 : 1]];
    describe(shown); // first, since the scene gets the room that is left
    const box = byId("viewer"), width = box.clientWidth, height = box.clientHeight;
    const { pixels, space } = framing(scene.isOverlay ? scene.sides[0] : shown[0], width, height);
    const uirevision = `${row.line} ${scene.isOverlay || view}`; // the camera stays while the sides of an overlay take turns
    const layout = { width, height, scene: space, uirevision, showlegend: false, margin: { l: 0, r: 0, t: 0, b: 0 } };
    Plotly.react(box, traces(shown, pixels), layout, { displayModeBar: false });
  }

  function describe(shown) {
    for (const button of document.querySelectorAll("[data-view]")) {
      button.setAttribute("aria-pressed", button.dataset.view === view);
      button.disabled = button.dataset.view === "both" && !scene.isOverlay;
    }
    byId("key").replaceChildren(...shown[0].elements.flatMap(({ symbol, colour }) => {
      const swatch = element("i", "");
      swatch.style.background = colour;
      return [swatch, symbol];
    }));
    const roles = view === "both" ? ["First, in colour: ", "Second, as rings: "] : ["First: ", "Second: "];
    const names = row.sides.map((side, at) =>
      element("p", "id", element("span", "dim", roles[at]), element("b", "", side.id), side.source && ` in ${side.source}`, " · ", ...formulaParts(side.formula)));
    const remarks = [
      row.limit === "undecided" && "The search for an overlay reached its limit on work.",
      !scene.isOverlay && "There is no overlay, so each crystal is shown in its own cell.",
      row.exchange && `Elements are exchanged: ${row.exchange}.`,
      view === "both" && "Cells are strained halfway, and shifts are pink.",
      scene.isCropped && `Only ${byId("viewer").dataset.mostAtoms} atoms are shown${scene.isOverlay ? ", around the largest shift" : ""}.`,
      "Drag to turn, scroll to zoom.",
    ];
    byId("about").replaceChildren(...names, element("p", "dim", remarks.filter(Boolean).join(" ")));
  }

  for (const button of document.querySelectorAll("[data-view]")) {
    button.addEventListener("click", () => {
      view = button.dataset.view;
      draw();
    });
  }

  addEventListener("resize", () => scene && draw());

  return {
    show(number) {
      row = data.rows[number];
      scene = JSON.parse(byId(`scene-${number}`).textContent);
      scene.sides = scene.sides.map(unpack);
      view = scene.isOverlay ? "both" : "first";
      draw();
    },
  };
})();
