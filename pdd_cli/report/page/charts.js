// The histograms and the maps. Each is drawn when it is scrolled to, so the page opens at once.
"use strict";

(() => {
  const GREY = "#b4bcc6", BLUE = "#2a6fbb", ORANGE = "#d9531e";
  const KIND_COLOURS = [GREY, BLUE, ORANGE];
  const MOST_IN_SVG = 1500; // points; more need WebGL
  const font = { family: "system-ui, sans-serif", size: 13, color: "#1d2630" };
  const axis = (text, more) => ({ title: { text, standoff: 6 }, zeroline: false, gridcolor: "#eef1f4", linecolor: "#b9c2cc", ...more });

  // Plotly's labels take HTML.
  const asText = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");

  function whenSeen(box, draw) {
    new IntersectionObserver((changes, observer) => {
      if (!changes.some((change) => change.isIntersecting)) return;
      observer.disconnect();
      draw(box);
    }).observe(box);
  }

  // The few pairs near a limit matter most, so large counts get a logarithmic scale.
  function drawHistogram(box, { title, label, end, counts }, color) {
    const width = end / counts.length, most = Math.max(...counts);
    const scale = most > 100 ? { type: "log", dtick: 1, range: [-0.3, Math.log10(1.5 * most)] } : { range: [0, 1.05 * most || 1], dtick: Math.ceil(most / 5) || 1 };
    const bars = {
      type: "bar", x: counts.map((_, bin) => (bin + 0.5) * width), y: counts, width: 0.9 * width,
      marker: { color }, hovertemplate: "%{y:,} near %{x:.3g}<extra></extra>",
    };
    const layout = {
      font, title: { text: title, x: 0, xref: "paper", font: { size: 15 } }, margin: { l: 60, r: 16, t: 36, b: 44 },
      xaxis: axis(label, { range: [0, end], fixedrange: true, exponentformat: "e" }), yaxis: axis("pairs", { fixedrange: true, ...scale }),
    };
    Plotly.newPlot(box, [bars], layout, { responsive: true, displayModeBar: false });
  }

  function nameOf(point) {
    const { ids, formulas, sources, sourceNames } = data.maps, source = sourceNames[sources[point]];
    return `${ids[point]}${source && ` in ${source}`} · ${formulas[point]}`;
  }

  function drawMaps(box) {
    const { axes, kinds, totals, entries } = data.maps, views = axes.length - 1;
    const size = Math.min(9, Math.max(3, 120 / kinds.length ** 0.38));
    const layout = {
      font, hovermode: "closest", margin: { l: 56, r: 10, t: 40, b: 48 },
      grid: { rows: 1, columns: views, pattern: "independent", xgap: 0.16 },
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", itemsizing: "constant" },
    };
    const traces = KIND_COLOURS.flatMap((color, kind) => {
      const label = data.maps.kindNames[kind];
      const points = kinds.flatMap((own, point) => (own === kind ? [point] : []));
      const text = points.map((point) => asText(nameOf(point)));
      return axes.slice(1).map((up, view) => ({
        type: kinds.length > MOST_IN_SVG ? "scattergl" : "scatter", mode: "markers", marker: { color, size },
        x: points.map((point) => axes[view].values[point]), y: points.map((point) => up.values[point]),
        xaxis: `x${view ? view + 1 : ""}`, yaxis: `y${view ? view + 1 : ""}`,
        name: `${label} (${totals[kind].toLocaleString("en")})`, legendgroup: label, showlegend: !view,
        customdata: points, text, hovertemplate: "%{text}<extra></extra>",
      }));
    });
    for (let view = 0; view < views; view++) {
      ["x", "y"].forEach((letter, step) => {
        const { name, range } = axes[view + step];
        layout[`${letter}axis${view ? view + 1 : ""}`] = axis(`${name} (Å)`, { range: [...range] });
      });
    }
    Plotly.newPlot(box, traces, layout, { responsive: true, displaylogo: false, modeBarButtons: [["zoom2d", "pan2d", "resetScale2d"]] });
    box.on("plotly_click", ({ points: [{ customdata: point }] }) => {
      const isListed = pairList.chooseWith(entries[point]);
      byId("picked").replaceChildren(element("b", "id", nameOf(point)), isListed ? " Its pair is now chosen in the list above." : "");
    });
  }

  document.querySelectorAll(".histogram").forEach((box, at) => whenSeen(box, () => drawHistogram(box, data.histograms[at], at ? BLUE : ORANGE)));
  whenSeen(byId("maps"), drawMaps);
})();
