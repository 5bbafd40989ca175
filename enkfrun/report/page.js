// Draws the charts that the page holds as JSON, and works its buttons and sliders.
"use strict";

const FRAME_MILLISECONDS = 250;
const CONFIG = {
  responsive: true,
  displaylogo: false,
  typesetMath: false,
  // On a narrow screen the toolbar would cover the legend.
  displayModeBar: matchMedia("(max-width: 700px), (pointer: coarse)").matches ? false : "hover",
  modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
};
const AXIS = {
  automargin: true,
  gridcolor: "#eee",
  zeroline: false,
  exponentformat: "e",
  minorloglabels: "complete",
};
const specs = new Map();

function specOf(chart) {
  if (!specs.has(chart)) {
    const spec = JSON.parse(chart.querySelector("script").textContent);
    spec.layout = {
      font: { family: "system-ui, sans-serif", size: 12 },
      margin: { l: 52, r: 12, t: 8, b: 40 },
      showlegend: true,
      legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom", traceorder: "normal", maxheight: 90 },
      // On a touch screen, a finger on a chart should scroll the page.
      dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
      uirevision: "kept",
      ...spec.layout,
      xaxis: { ...AXIS, ...spec.layout.xaxis },
      yaxis: { ...AXIS, ...spec.layout.yaxis },
    };
    specs.set(chart, spec);
  }
  return specs.get(chart);
}

function unpacked({ dtype, bdata }) {
  const { buffer } = Uint8Array.from(atob(bdata), (letter) => letter.charCodeAt(0));
  return dtype === "f4" ? new Float32Array(buffer) : new Int32Array(buffer);
}

// The page holds a value for each cell of a mesh, and once the cell that each pixel shows.
function image(values, pixels, columns) {
  const [cells, numbers] = [values, pixels].map(unpacked);
  const flat = Float32Array.from(numbers, (number) => (number < 0 ? NaN : cells[number]));
  return Array.from({ length: flat.length / columns }, (_, row) => flat.subarray(row * columns, (row + 1) * columns));
}

async function draw(chart) {
  const frame = chart.closest(".player")?.querySelector("input").valueAsNumber;
  const isNew = !specs.has(chart);
  const { data, layout } = specOf(chart);
  const traces = data.map(({ frames = {}, pixels, ...trace }) => {
    for (const [key, values] of Object.entries(frames)) trace[key] = values[frame];
    if (pixels) trace.z = image(trace.z, pixels, Number(pixels.shape.split(",")[1]));
    return trace;
  });
  await Plotly.react(chart, traces, layout, CONFIG);
  if (isNew) {
    chart.on("plotly_click", ({ points }) => points[0].customdata && show(points[0].customdata));
  }
}

function drawVisible(within) {
  const charts = [...within.querySelectorAll(".chart")].filter((chart) => !chart.closest("[hidden]"));
  return Promise.all(charts.map((chart) => (specs.has(chart) ? Plotly.Plots.resize(chart) : draw(chart))));
}

function markChosen() {
  for (const button of document.querySelectorAll("[data-show]")) {
    button.setAttribute("aria-pressed", !document.getElementById(button.dataset.show).hidden);
  }
}

async function show(id) {
  const panel = document.getElementById(id);
  for (const other of panel.parentElement.children) other.hidden = other !== panel;
  markChosen();
  await drawVisible(panel);
  panel.scrollIntoView({ block: "nearest" });
}

function connect(player) {
  const [slider, button, caption, captions] = ["input", ".play", "output", "datalist"].map((name) =>
    player.querySelector(name),
  );
  let timer = null;

  async function update() {
    const frame = slider.valueAsNumber;
    await Promise.all([...player.querySelectorAll(".chart")].map(draw));
    caption.textContent = captions.options[frame].textContent;
  }

  function pause() {
    clearInterval(timer);
    timer = null;
    button.textContent = "Play";
  }

  function step() {
    slider.value = slider.value === slider.max ? 0 : slider.valueAsNumber + 1;
    if (slider.value === slider.max) pause();
    update();
  }

  slider.addEventListener("input", () => {
    pause();
    update();
  });
  button.addEventListener("click", () => {
    if (timer !== null) return pause();
    button.textContent = "Pause";
    timer = setInterval(step, FRAME_MILLISECONDS);
  });
}

document.addEventListener("click", ({ target }) => target.dataset.show && show(target.dataset.show));
document.querySelectorAll(".player").forEach(connect);
markChosen();
drawVisible(document).then(() => document.body.classList.add("drawn"));
