// Keeps a copy of the page, so that it reopens while the laptop is out of reach.
// Browsers allow this only over HTTPS or on localhost.
const FILES = [
  "./", "style.css", "app.js", "map.js", "geo.js", "outbox.js", "dom.js", "sites.js", "form.js", "position.js",
  "base-map.png", "ground.json",
];

self.addEventListener("install", (event) => {
  event.waitUntil(caches.open("page").then((cache) => cache.addAll(FILES)).then(() => self.skipWaiting()));
});

self.addEventListener("activate", (event) => event.waitUntil(self.clients.claim()));

const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

// A laptop that has gone to sleep neither answers nor refuses. So once one request has waited this
// long, the copies are used at once for a while.
const PATIENCE = 800;
const SILENCE_REMEMBERED = 15000;
let silentAt = 0;

async function answer(request, name) {
  const cache = await caches.open("page");
  const copy = await cache.match(name);
  const hasToken = new URL(request.url).searchParams.has("token"); // which must reach the laptop
  if (copy && !hasToken && Date.now() - silentAt < SILENCE_REMEMBERED) return copy;
  const fresh = fetch(request).then(async (response) => {
    if (response.ok) await cache.put(name, response.clone());
    return response.ok || !copy ? response : copy; // after a refusal, the page itself explains
  });
  if (!copy) return fresh;
  const response = await Promise.race([fresh.catch(() => null), pause(PATIENCE)]);
  if (!response) silentAt = Date.now();
  return response ?? copy;
}

self.addEventListener("fetch", (event) => {
  const { origin, pathname } = new URL(event.request.url);
  if (origin === location.origin && !pathname.startsWith("/api/")) event.respondWith(answer(event.request, origin + pathname));
});
