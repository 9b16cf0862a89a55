// Grafana's own code, without its server. Answers each line of JSON, [function, argument], with a line of JSON.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { createInterface } from "node:readline";
import { runInNewContext } from "node:vm";

const require = createRequire(import.meta.url);
const { window } = new (require("jsdom").JSDOM)("", { url: "http://localhost/" });
for (const name of ["window", "document", "navigator"]) {
  Object.defineProperty(globalThis, name, { value: window[name], configurable: true });
}
const grafana = require("@grafana/data");
const { lastValueFrom } = require("rxjs");

// One file of a package that unpack.sh fetched. `imports` stands for what the file imports.
function load(file, names, imports) {
  const source = readFileSync(new URL(`node_modules/.grafana/${file}`, import.meta.url), "utf8");
  return runInNewContext(`${source.replace(/^(import|export) .*$/gm, "")}\n({ ${names} })`, { ...imports });
}

const { transformV2 } = load("prometheus/dist/esm/result_transformer.mjs", "transformV2", {
  ...require("lodash"),
  ...grafana,
});
const { formatRegistry } = load("scenes/dist/esm/variables/interpolation/formatRegistry.js", "formatRegistry", {
  escapeRegex: grafana.escapeRegex,
  Registry: grafana.Registry,
  VariableFormatID: new Proxy({}, { get: (_, name) => name.toLowerCase() }),
  t: () => "",
});

// Grafana's application fills these two registries when it starts.
grafana.standardTransformersRegistry.setInit(() =>
  [...new Set(Object.values(grafana.standardTransformers))].map((each) => ({ id: each.id, transformation: each })),
);
grafana.standardFieldConfigEditorRegistry.setInit(() =>
  ["unit", "min", "max", "decimals", "noValue", "color", "thresholds", "mappings", "links"].map((id) => ({
    id,
    path: id,
    process: grafana.identityOverrideProcessor,
    shouldApply: () => true,
  })),
);
const theme = grafana.createTheme();
const colours = ["green", "yellow", "orange", "red"];
const replaceVariables = (text) => text;

// A variable's value, as it goes into a Prometheus query.
function escaped({ value, format, multi, toggle }) {
  if (format) return formatRegistry.get(format).formatter(value);
  const config = { featureToggles: { prometheusSpecialCharsInLabelValues: toggle } };
  const names = "prometheusRegularEscape, prometheusSpecialRegexEscape";
  const escapes = load("prometheus/dist/esm/escaping.mjs", names, { config });
  return multi ? `(${value.map(escapes.prometheusSpecialRegexEscape).join("|")})` : escapes.prometheusRegularEscape(value);
}

// What Grafana's server makes of the answer to an instant query: a frame for each series, or one empty frame.
function framesOf(series, refId) {
  const meta = { type: "numeric-multi", typeVersion: [0, 1], custom: { resultType: "vector" } };
  const frames = series.map(([labels, value]) => [
    { name: "Time", type: "time", values: [0] },
    { name: labels.__name__ ?? "Value", type: "number", labels, values: [value] },
  ]);
  return (frames.length ? frames : [[]]).map((fields) => grafana.createDataFrame({ refId, meta, fields }));
}

function cell({ color, ...shown }) {
  const colour = colours.find((name) => theme.visualization.getColorByName(name) === color) ?? null;
  return [grafana.formattedValueToString(shown), colour];
}

function rowsOf(frame, sortBy) {
  const names = frame.fields.map((field) => grafana.getFieldDisplayName(field, frame));
  // The last key first, since each sort keeps the order of equal rows.
  for (const { displayName, desc } of sortBy.toReversed()) {
    if (!names.includes(displayName)) throw new Error(`it is sorted by ${displayName}, and has only ${names}`);
    frame = grafana.sortDataFrame(frame, names.indexOf(displayName), desc);
  }
  return Array.from({ length: frame.length }, (_, row) =>
    Object.fromEntries(frame.fields.map((field, at) => [names[at], cell(field.display(field.values[row]))])),
  );
}

// A stat's cells, or a table's rows of cells by column. A cell is its text and its colour.
async function drawn({ panel, series }) {
  const { targets, fieldConfig, options, transformations = [] } = panel;
  const answer = transformV2({ data: framesOf(series, targets[0].refId) }, { targets, app: "dashboard" }, {});
  const transformed = await lastValueFrom(grafana.transformDataFrame(transformations, [...answer.data]));
  const data = grafana.applyFieldOverrides({ data: transformed, fieldConfig, replaceVariables, theme });
  if (panel.type === "stat") {
    const values = grafana.getFieldDisplayValues({ data, fieldConfig, replaceVariables, theme, ...options });
    return values.map(({ display }) => cell(display));
  }
  if (data.length > 1) throw new Error(`its ${data.length} frames did not merge into one table`);
  return data[0]?.length ? rowsOf(data[0], options.sortBy) : [];
}

for await (const line of createInterface({ input: process.stdin })) {
  const [name, argument] = JSON.parse(line);
  try {
    console.log(JSON.stringify({ result: await { escaped, drawn }[name](argument) }));
  } catch (error) {
    console.log(JSON.stringify({ error: error.stack }));
  }
}
