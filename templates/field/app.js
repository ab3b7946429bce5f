// The field page. Users' text is only ever set as textContent.
import { directions, heading } from "./geo.js";
import { SiteMap } from "./map.js";
import { Outbox, call, newId } from "./outbox.js";

const $ = (id) => document.getElementById(id);
const SETTINGS = ["scenario", "weight", "min_substitutive", "min_accessibility"];
const FRESH_FIX = 60000; // milliseconds
const NEAR = 100; // metres

let state, map, outbox, selected, you, asked, watch, undo;
let offers = [];
let notices = [];
let reachable = true;
let turn = Promise.resolve();

function make(tag, text, properties = {}) {
  return Object.assign(document.createElement(tag), { textContent: text }, properties);
}

const place = (own) => [own.lon, own.lat];
const degrees = ([lon, lat]) => `lat ${lat.toFixed(6)}, lon ${lon.toFixed(6)}`;

// The server's sites in visiting order, with the marks that are still waiting laid over them.
function sites() {
  const marks = new Map(outbox.waiting().map(({ mark }) => [mark.site_id, mark.status]));
  const all = state.sites.map((site) => ({ ...site, status: marks.get(site.site_id) ?? site.status }));
  return all.sort((a, b) => a.visit - b.visit);
}

const current = () => sites().find((site) => site.site_id === selected);

function nextPending() {
  const all = sites();
  const after = all.findIndex((site) => site.site_id === selected) + 1;
  return ([...all.slice(after), ...all].find((site) => site.status === "pending") ?? current() ?? all[0]).site_id;
}

function select(name) {
  [selected, offers] = [name, []];
  $("note").value = "";
  $("here").checked = Boolean(you?.gps && Date.now() - you.time < FRESH_FIX && heading(you.at, place(current())).metres < NEAR);
  delete $("here").dataset.chosen;
  map.reveal(place(current()));
  drawOffers();
  draw();
}

function tell(...texts) {
  notices = [...new Set([...notices, ...texts])].slice(-3);
  drawMessages();
}

function drawMessages() {
  const line = (text, label, action) => {
    const made = make("p", text);
    made.append(make("button", label, { onclick: () => { action(); drawMessages(); } }));
    return made;
  };
  const refused = (outbox?.items() ?? []).filter((item) => item.error);
  $("messages").replaceChildren(
    ...notices.map((text) => line(text, "OK", () => (notices = notices.filter((own) => own !== text)))),
    ...(undo ? [line(undo.text, "Undo", undo.action)] : []),
    ...refused.flatMap((item) => {
      const { site_id, status, note } = item.mark;
      const shown = line(`Not logged: ${site_id} ${status}${note && ` (${note})`}: ${item.error}`, "Discard", () => outbox.discard(item));
      shown.append(make("button", "Retry", { onclick: () => { outbox.save({ ...item, error: undefined }); sync(); } }));
      return shown;
    }),
  );
}

function draw() {
  const all = sites();
  const site = current();
  const waiting = outbox.waiting().length;
  $("progress").textContent = `${new Set(all.filter((own) => own.status === "collected").map((own) => own.order)).size} of ${state.counts.planned} collected`;
  $("link").textContent = waiting ? `${waiting} waiting to send` : reachable ? "Connected" : "No connection";
  $("link").classList.toggle("down", waiting > 0 || !reachable);
  const labels = all.map((own) => `${own.site_id} · ${own.status}`);
  if (String(labels) !== String([...$("site").options].map((option) => option.text))) {
    $("site").replaceChildren(...all.map((own, at) => make("option", labels[at], { value: own.site_id })));
  }
  $("site").value = selected;
  $("bearing").textContent = you ? directions(you.at, place(site)) : "Set your position, below, to see the distance and bearing.";
  $("bearing").className = you ? "" : "unknown";
  $("coordinates").textContent = degrees(place(site));
  $("navigate").href = `geo:${site.lat},${site.lon}`;
  for (const status of ["collected", "inaccessible", "pending"]) $(status).hidden = site.status === status;
  $("here-row").hidden = !you || site.status === "collected";
  $("substitutes").hidden = site.status === "collected";
  map.draw([
    ...all.map((own) => ({ at: place(own), kind: own.status.replace(" ", "-"), label: own.site_id, site: own.site_id, selected: own.site_id === selected })),
    ...offers.map((offer) => ({ at: place(offer), kind: "offer", label: offer.rank })),
    ...(you ? [{ at: you.at, kind: "you" }] : []),
  ]);
  drawMessages();
}

function drawOffers(problem) {
  const items = offers.map((offer) => {
    const [item, text] = [make("li", ""), make("span", "")];
    const scores = `likeness ${offer.substitutive.toFixed(2)} · access ${offer.accessibility.toFixed(2)}`;
    text.append(make("b", `${offer.rank}. ${directions(you?.at ?? place(current()), place(offer))}`), make("span", scores, { className: "small" }));
    const entry = newId();
    item.append(text, problem ? "" : make("button", "Accept", { className: "good", onclick: () => accept(offer, entry) }));
    return item;
  });
  const heading = problem ? [make("li", `No substitute: ${problem}.${offers.length ? " These come nearest; lower a threshold to allow them." : ""}`)] : [];
  $("offers").replaceChildren(...heading, ...items);
}

function receive(reply) {
  reachable = reply.status === 200 || reply.status === 400;
  if (reply.status === 200) {
    const fresh = reply.state ?? (reply.sites && reply);
    if (fresh) localStorage.setItem("sampler-state", JSON.stringify(fresh));
    if (fresh && state && fresh.run !== state.run) return location.reload();
    state = fresh || state;
    tell(...reply.warnings);
  } else if (reply.status !== 0 && reply.status !== 400) tell(reply.error);
}

// Talks to the server take turns, so that an old answer never overwrites a newer one.
function inTurn(action) {
  turn = turn.then(action).catch((error) => tell(String(error))).then(() => map && draw());
  return turn;
}

function sync() {
  return inTurn(async () => {
    const reply = await call("state");
    receive(reply);
    if (reply.status === 400) tell(reply.error);
    if (reply.status === 200 && reply.run === state.run) await outbox.flush(receive);
  });
}

function localTime() {
  const offset = -new Date().getTimezoneOffset();
  const zone = new Date(Math.abs(offset) * 60000).toISOString().slice(11, 16);
  return new Date(Date.now() + offset * 60000).toISOString().slice(0, 19) + (offset < 0 ? "-" : "+") + zone;
}

function mark(status) {
  const before = current().status === "inaccessible" ? "inaccessible" : "pending";
  const at = status === "collected" && you && $("here").checked ? you.at : null;
  try {
    outbox.add({ entry: newId(), site_id: selected, status, at, note: $("note").value, time: localTime() });
  } catch {
    return tell("This browser will not store the mark, so it was not saved. Leave private mode, or free some space.");
  }
  const name = selected;
  const back = () => { select(name); mark(before); undo = null; };
  // The page moves on after "Collected", so a slip of the thumb must be easy to see and take back.
  const own = (undo = status === "collected" ? { text: `${name} is collected.`, action: back } : null);
  setTimeout(() => { if (undo === own) undo = null; drawMessages(); }, 8000);
  select(status === "collected" ? nextPending() : selected);
  sync();
}

async function findSubstitutes() {
  $("find").disabled = true;
  await sync();
  const settings = SETTINGS.map((name) => [name, $(name).value === "" ? null : $(name).value]);
  const question = { site_id: selected, at: you?.at, ...Object.fromEntries(settings) };
  await inTurn(async () => {
    const reply = await call("substitutes", question);
    receive(reply);
    if (reply.status === 0) return tell(`${reply.error} Use the reserves on the site's card.`);
    if (reply.status !== 200) return tell(reply.error);
    if (question.site_id !== selected) return;
    [asked, offers] = [question, reply.places];
    drawOffers(reply.problem);
    map.show([place(current()), ...offers.map(place)]);
    $("offers").scrollIntoView();
  });
  $("find").disabled = false;
}

function accept(offer, entry) {
  return inTurn(async () => {
    const reply = await call("accept", { ...asked, place: place(offer), entry, note: $("note").value });
    receive(reply);
    if (reply.status !== 200) return tell(reply.error);
    select(reply.site_id);
    scrollTo(0, 0);
  });
}

function standAt(at, how, accuracy) {
  if (how !== "GPS" && watch !== undefined) watch = navigator.geolocation.clearWatch(watch);
  you = { at, gps: how === "GPS", time: Date.now() };
  $("position").textContent = `${degrees(at)} (${how}${accuracy ? `, ±${Math.round(accuracy)} m` : ""})`;
  if (!$("here").dataset.chosen) $("here").checked = you.gps && heading(at, place(current())).metres < NEAR;
  draw();
}

function useGps() {
  if (!isSecureContext) return tell("Browsers give the GPS position only over HTTPS. Tap the map or type your position instead.");
  const found = ({ coords }) => standAt([coords.longitude, coords.latitude], "GPS", coords.accuracy);
  const failed = (error) => tell(`No GPS position (${error.message}). Tap the map or type it instead.`);
  if (watch !== undefined) navigator.geolocation.clearWatch(watch);
  watch = navigator.geolocation.watchPosition(found, failed, { enableHighAccuracy: true });
}

function useTyped() {
  const [lon, lat] = ["lon", "lat"].map((id) => Number($(id).value.replace(",", ".").trim() || NaN));
  if (Math.abs(lon) <= 180 && Math.abs(lat) <= 90) standAt([lon, lat], "typed");
  else tell("Type decimal degrees, such as 50.97 and 5.74. South and west are negative.");
}

function onTap(at, symbol) {
  if ($("tap").ariaPressed === "true") standAt(at, "tapped");
  else if (symbol) select(symbol.site);
  $("tap").ariaPressed = "false";
}

async function start() {
  history.replaceState(null, "", location.pathname); // the token is in a cookie by now
  navigator.serviceWorker?.register("worker.js").catch(() => {});
  const reply = await call("state");
  receive(reply);
  state ??= JSON.parse(localStorage.getItem("sampler-state"));
  if (!state) return tell(reply.error);
  document.title = $("name").textContent = state.name;
  outbox = new Outbox(state.run);
  map = new SiteMap($("map"), state.corners, onTap);
  for (const name of SETTINGS) $(name).value = state.settings[name];
  for (const status of ["collected", "inaccessible", "pending"]) $(status).onclick = (event) => event.detail < 2 && mark(status);
  $("site").onchange = () => select($("site").value);
  $("next").onclick = () => select(nextPending());
  $("here").onchange = () => ($("here").dataset.chosen = "yes");
  $("find").onclick = findSubstitutes;
  $("gps").onclick = useGps;
  $("typed").onclick = useTyped;
  $("tap").onclick = () => ($("tap").ariaPressed = String($("tap").ariaPressed !== "true"));
  $("zoom-in").onclick = () => map.zoom(2);
  $("zoom-out").onclick = () => map.zoom(0.5);
  $("zoom-all").onclick = () => map.showAll();
  addEventListener("online", sync);
  select(nextPending());
  for (;;) {
    await sync();
    await new Promise((resolve) => setTimeout(resolve, outbox.waiting().length ? 3000 : 10000));
  }
}

start();
