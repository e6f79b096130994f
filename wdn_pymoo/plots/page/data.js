// Reading what _packing.py wrote, and showing text as text.

const byId = (id) => document.getElementById(id);
const sum = (values) => values.reduce((a, b) => a + b, 0);

function element(tag, text = "", properties = {}) {
  return Object.assign(document.createElement(tag), { textContent: text }, properties);
}

// Text that plotly does not read as markup or as a template.
function inert(text) {
  return text.replace(/[&<>%$]/g, (sign) => `&#${sign.charCodeAt(0)};`);
}

const WHOLE = new Intl.NumberFormat("en-US", { maximumFractionDigits: 0 });
const DIGITS = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 5 });
const amount = (value) => (Math.abs(value) >= 1e4 ? WHOLE : DIGITS).format(value);

// On a phone a swipe scrolls the page, until a button of the figure asks for zooming or panning.
const IS_PHONE = matchMedia("(pointer: coarse), (max-width: 640px)").matches;

function plot(target, traces, layout) {
  const modeBarButtons = [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d", "toImage"]];
  if (innerWidth <= 640) {
    layout.legend = { ...layout.legend, font: { size: 10 } };
    for (const [name, axis] of Object.entries(layout)) {
      if (!name.startsWith("xaxis") || !(axis.ticktext?.length > 5)) continue;
      for (const key of ["tickvals", "ticktext"]) axis[key] = axis[key].filter((_, at) => at % 2 === 0);
    }
  }
  Plotly.react(target, traces, { ...layout, dragmode: IS_PHONE ? false : "zoom" }, { displaylogo: false, modeBarButtons });
}

async function readData() {
  const text = atob(byId("data").textContent);
  const packed = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) packed[i] = text.charCodeAt(i);
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const end = bytes.indexOf(10);
  const data = JSON.parse(new TextDecoder().decode(bytes.subarray(0, end)));
  const scenes = [...data.details, data.today].flatMap((own) => own?.scenes ?? []);
  for (const scene of scenes) {
    for (const key of ["kind", "pressure", "velocity", "marks"]) scene[key] = unpack(bytes.subarray(end + 1), scene[key]);
  }
  return data;
}

// A function that gives a row of a packed table, with null where there is no value.
function unpack(bytes, { at, count, width, planes, scale, missing }) {
  return (row) => {
    const values = new Int32Array(width);
    for (let i = 0; i < (row + 1) * width; i++) {
      let folded = 0;
      for (let plane = 0; plane < planes; plane++) folded |= bytes[at + plane * count + i] << (8 * plane);
      values[i % width] += (folded >>> 1) ^ -(folded & 1);
    }
    return Array.from(values, (value) => (value === missing ? null : value / scale));
  };
}
