// Keeps a copy of the page, so that it reopens while the laptop is out of reach.
// Browsers allow this only over HTTPS or on localhost.
const FILES = ["./", "style.css", "app.js", "map.js", "geo.js", "outbox.js", "base-map.png"];

self.addEventListener("install", (event) => {
  event.waitUntil(caches.open("page").then((cache) => cache.addAll(FILES)).then(() => self.skipWaiting()));
});

self.addEventListener("activate", (event) => event.waitUntil(self.clients.claim()));

self.addEventListener("fetch", (event) => {
  const { origin, pathname } = new URL(event.request.url);
  if (pathname.startsWith("/api/")) return;
  const fresh = fetch(event.request).then(async (response) => {
    if (response.ok) await (await caches.open("page")).put(origin + pathname, response.clone());
    return response;
  });
  event.respondWith(fresh.catch(() => caches.match(origin + pathname)));
});
