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

const PLOTLY = {
  displaylogo: false,
  modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
};

async function readData() {
  const text = atob(byId("data").textContent);
  const packed = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) packed[i] = text.charCodeAt(i);
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const end = bytes.indexOf(10);
  const data = JSON.parse(new TextDecoder().decode(bytes.subarray(0, end)));
  for (const key of data.map ? ["kind", "pressure", "velocity"] : []) {
    data.map[key] = unpack(bytes.subarray(end + 1), data.map[key], data.map.scenes.length || 1);
  }
  return data;
}

// A function of a design and a scene that gives their values, with null where there is none.
function unpack(bytes, { at, count, width, planes, scale, missing }, scenes) {
  const values = new Int32Array(count);
  for (let i = 0; i < count; i++) {
    let folded = 0;
    for (let plane = 0; plane < planes; plane++) folded |= bytes[at + plane * count + i] << (8 * plane);
    values[i] = ((folded >>> 1) ^ -(folded & 1)) + (i < width ? 0 : values[i - width]);
  }
  return (design, scene) => {
    const first = design * width + (scene * width) / scenes;
    return Array.from(values.subarray(first, first + width / scenes), (v) => (v === missing ? null : v / scale));
  };
}
