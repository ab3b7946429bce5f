// Distances and bearings between [longitude, latitude] pairs, for places within one survey.
const RADIANS = Math.PI / 180;
const POINTS = ["N", "NE", "E", "SE", "S", "SW", "W", "NW"];

// Metres in a degree of longitude and of latitude, on the WGS 84 ellipsoid.
export function metresPerDegree(lat) {
  const w = 1 - 0.00669438 * Math.sin(lat * RADIANS) ** 2;
  const radius = (6378137 * RADIANS) / Math.sqrt(w);
  return [radius * Math.cos(lat * RADIANS), (radius * (1 - 0.00669438)) / w];
}

export const wrap = (degrees) => ((degrees + 540) % 360) - 180;

export function heading(from, to) {
  const [perLon, perLat] = metresPerDegree((from[1] + to[1]) / 2);
  const east = wrap(to[0] - from[0]) * perLon;
  const north = (to[1] - from[1]) * perLat;
  return { metres: Math.hypot(east, north), degrees: (Math.atan2(east, north) / RADIANS + 360) % 360 };
}

// For near and for far: each unit's symbol, and the metres in one.
const SYSTEMS = { metric: [["m", 1], ["km", 1000]], us: [["ft", 0.3048], ["mi", 1609.344]] };
let [near, far] = SYSTEMS.metric;

export function useUnits(system) {
  [near, far] = SYSTEMS[system] || SYSTEMS.metric;
}

export function length(metres) {
  return metres < far[1] ? `${Math.round(metres / near[1])} ${near[0]}` : `${(metres / far[1]).toFixed(1)} ${far[0]}`;
}

// The longest length of 1, 2 or 5 times a power of ten in its unit, up to so many metres.
export function roundLength(most) {
  const size = (most < far[1] ? near : far)[1];
  const power = 10 ** Math.floor(Math.log10(most / size));
  return size * [5, 2, 1].map((step) => step * power).find((step) => step * size <= most * 1.00001);
}

export function directions(from, to) {
  const { metres, degrees } = heading(from, to);
  if (metres < 1) return "You are there";
  return `${length(metres)} ${POINTS[Math.round(degrees / 45) % 8]} (${Math.round(degrees) % 360}°)`;
}

// iPhones and iPads do nothing with a geo: link. An iPad calls itself a Macintosh.
export function navigationLink([lon, lat], name) {
  const isApple = /iPhone|iPad|iPod|Macintosh/.test(navigator.userAgent);
  const label = encodeURIComponent(name);
  return isApple ? `maps://?ll=${lat},${lon}&q=${label}` : `geo:${lat},${lon}?q=${lat},${lon}(${label})`;
}
