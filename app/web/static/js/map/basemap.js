// Sea, land and borders, from Natural Earth.

import { shape } from "../elements.js";
import { fetchJson, vendored } from "../server.js";

// Pixels for one radian, above which the coarse coastline looks angular.
const DETAIL_SCALE = 450;
const loaded = new Map();

export function outlines(scale) {
  const file = scale > DETAIL_SCALE ? "countries-50m.json" : "countries-110m.json";
  if (!loaded.has(file)) loaded.set(file, fetchJson(vendored(file)).then(decoded));
  return loaded.get(file);
}

function decoded(topology) {
  return {
    land: topojson.feature(topology, topology.objects.land),
    borders: topojson.mesh(topology, topology.objects.countries, (a, b) => a !== b),
  };
}

export function basemap(project, { land, borders }) {
  const path = d3.geoPath(project).digits(1);
  const layers = { sea: { type: "Sphere" }, land, borders };
  return Object.entries(layers).map(([name, geometry]) => shape("path", { class: name, d: path(geometry) }));
}
