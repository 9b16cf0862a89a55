// Prints a variable's value as Grafana's own code would put it into a Prometheus query.
import { readFileSync } from "node:fs";
import { runInNewContext } from "node:vm";

const { value, format, multi, toggle } = JSON.parse(readFileSync(0, "utf8"));

function load(file, names, imports) {
  const source = readFileSync(new URL(`node_modules/.grafana/${file}`, import.meta.url), "utf8");
  return runInNewContext(`${source.replace(/^(import|export) .*$/gm, "")}\n({ ${names} })`, imports);
}

function byTheDataSource() {
  const config = { featureToggles: { prometheusSpecialCharsInLabelValues: toggle } };
  const names = "prometheusRegularEscape, prometheusSpecialRegexEscape";
  const escapes = load("prometheus/dist/esm/escaping.mjs", names, { config });
  if (!multi) return escapes.prometheusRegularEscape(value);
  return `(${value.map(escapes.prometheusSpecialRegexEscape).join("|")})`;
}

function byTheFormat() {
  const { formatRegistry } = load("scenes/dist/esm/variables/interpolation/formatRegistry.js", "formatRegistry", {
    ...load("data/dist/esm/text/string.mjs", "escapeRegex", {}),
    Registry: function (formats) { return formats(); },
    VariableFormatID: new Proxy({}, { get: (_, name) => name.toLowerCase() }),
    t: () => "",
  });
  return formatRegistry.find((each) => each.id === format).formatter(value);
}

process.stdout.write(format ? byTheFormat() : byTheDataSource());
