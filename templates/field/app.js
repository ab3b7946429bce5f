// The field page.
import { $, ask, make, offer, recall, remember } from "./dom.js";
import { Form } from "./form.js";
import { directions, heading, length, navigationLink, useUnits } from "./geo.js";
import { SiteMap } from "./map.js";
import { Outbox, call, newId } from "./outbox.js";
import { Position } from "./position.js";
import { nextPending, place, sitesOf } from "./sites.js";

const SETTINGS = ["scenario", "weight", "min_substitutive", "min_accessibility"];
const NEAR = 30; // metres from a site, within which a fix is taken to be of its sample
const FIRST_WAIT = 600; // milliseconds, before the page opens from what the phone remembers
const DUG_HERE = "Here, where I stand";
const DUG_AS_PLANNED = "At the planned place";

let state, map, outbox, form, position, selected, asked, undo;
let ground = { cores: {} };
let offers = [];
let notices = [];
let link = "No connection";
let turn = Promise.resolve();

const degrees = ([lon, lat]) => `lat ${lat.toFixed(6)}, lon ${lon.toFixed(6)}`;
const allSites = () => sitesOf(state, outbox.waiting().map((item) => item.mark));
const current = () => allSites().find((site) => site.site_id === selected);
const ofTheDay = (sites) => sites.filter((site) => !$("day").value || site.outing === $("day").value);
const goOn = () => select(nextPending(ofTheDay(allSites()), selected));

function select(name) {
  selected = name;
  offers = [];
  $("note").value = "";
  form.clear();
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
    ...notices.map((text) => line(text, "OK", () => (notices = notices.filter((notice) => notice !== text)))),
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
  const sites = allSites();
  const site = current();
  const family = sites.filter((other) => other.order === site.order);
  const shown = sites.filter((other) => family.includes(other) || (other.status !== "reserve" && ofTheDay([other]).length));
  const collected = new Set(sites.filter((other) => other.status === "collected").map((other) => other.order));
  const waiting = outbox.waiting().length;
  $("progress").textContent = `${collected.size} of ${state.counts.planned} collected`;
  $("link").textContent = waiting ? `${waiting} waiting to send` : link;
  $("link").classList.toggle("down", waiting > 0 || link !== "Connected");
  $("export").hidden = !outbox.items().length;
  offer($("site"), shown.map((other) => [other.site_id, `${other.site_id} · ${other.status}`]));
  $("site").value = selected;
  drawSite(site, family);
  const you = position.now;
  const cores = ground.cores[site.site_id] ?? [];
  map.draw([
    ...cores.map((at, index) => ({ at, kind: "core", label: state.is_zonal ? index + 1 : "" })),
    ...shown.map((other) => ({ at: place(other), kind: other.status.replace(" ", "-"), label: other.site_id, site: other.site_id, selected: other.site_id === selected })),
    ...offers.map((offered) => ({ at: place(offered), kind: "offer", label: offered.rank })),
    ...(you ? [{ at: you.at, kind: "you" }] : []),
  ]);
  drawMessages();
}

function drawSite(site, family) {
  const you = position.now;
  const isCollected = site.status === "collected";
  const goal = (state.is_zonal && ground.cores[site.site_id]?.[0]) || place(site);
  $("bearing").textContent = you ? directions(you.at, goal) : "Set your position, below, to see the distance and bearing.";
  $("bearing").className = you ? "" : "unknown";
  $("coordinates").textContent = degrees(goal);
  $("navigate").href = navigationLink(goal, site.site_id);
  $("briefing").textContent = site.briefing ?? "";
  $("conflict").textContent = site.conflict ?? "";
  $("notes").replaceChildren(...site.notes.map((note) => make("li", note)));
  $("collected").hidden = $("inaccessible").hidden = isCollected;
  $("inaccessible").hidden ||= site.status === "inaccessible";
  $("pending").hidden = ["pending", "reserve"].includes(site.status);
  $("again").hidden = !isCollected;
  $("substitutes").hidden = isCollected || site.status === "reserve" || Boolean(state.is_zonal);
  const reserves = family.filter((other) => other.status === "reserve" && other.site_id !== site.site_id);
  const buttons = reserves.map((reserve) => make("button", `${reserve.site_id}: ${directions(you?.at ?? place(site), place(reserve))}`, { onclick: () => select(reserve.site_id) }));
  if ($("reserves").textContent !== buttons.map((button) => button.textContent).join("")) $("reserves").replaceChildren(...buttons);
  if (you) $("position").textContent = `${degrees(you.at)} (${you.how}${you.accuracy ? `, ±${length(you.accuracy)}` : ""})`;
}

function drawOffers(problem) {
  const items = offers.map((offered) => {
    const item = make("li");
    const text = make("span");
    const scores = `likeness ${offered.substitutive.toFixed(2)} · access ${offered.accessibility.toFixed(2)}`;
    text.append(make("b", `${offered.rank}. ${directions(position.now?.at ?? place(current()), place(offered))}`), make("span", scores, { className: "small" }));
    const entry = newId();
    item.append(text, problem ? "" : make("button", "Accept", { className: "good", onclick: () => accept(offered, entry) }));
    return item;
  });
  const refusal = problem ? [make("li", `No substitute: ${problem}.${offers.length ? " These come nearest; lower a threshold to allow them." : ""}`)] : [];
  $("offers").replaceChildren(...refusal, ...items);
}

function receive(reply) {
  const wasRefused = link === "Link expired";
  link = { 200: "Connected", 400: "Connected", 401: "Link expired" }[reply.status] ?? "No connection";
  if (reply.status === 200) {
    const fresh = reply.state ?? (reply.sites && reply);
    if (fresh) remember("state", fresh);
    if (fresh && state && fresh.run !== state.run) return location.reload();
    state = fresh || state;
    useUnits(state?.units);
    if (map && !current()) goOn(); // a substitute was renamed
    tell(...reply.warnings);
  } else if (![0, 400].includes(reply.status) && !wasRefused) tell(reply.error);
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

// Whether the sample was taken at the planned place rather than at the fix; null to mark nothing.
async function isAsPlanned(site, fix) {
  if (!fix || state.is_zonal) return false;
  const isRough = fix.accuracy > state.worst_accuracy;
  const { metres } = heading(fix.at, place(site));
  if (!isRough && metres <= NEAR) return false;
  const answer = isRough
    ? await ask(`The GPS is only good to ±${length(fix.accuracy)}, too rough to place a sample. Wait for a better fix, or say that you dug:`, [DUG_AS_PLANNED])
    : await ask(`You are ${length(metres)} from ${site.site_id}. Where was the sample taken?`, [DUG_HERE, DUG_AS_PLANNED]);
  return answer ? answer === DUG_AS_PLANNED : null;
}

// Keeps a mark on the phone. It overrules the visits in `seen`, and no others.
function keep(name, status, seen, details = {}) {
  const entry = newId();
  try {
    outbox.add({ entry, site_id: name, status, had_seen: seen, collector: $("collector").value, note: "", time: localTime(), ...details });
  } catch {
    tell("This browser will not store the mark, so it was not saved. Leave private mode, or free some space.");
    return null;
  }
  sync();
  return entry;
}

async function mark(status, isAnotherBag = false) {
  const site = current();
  const fix = position.fresh;
  const details = { note: $("note").value, at: fix?.at, accuracy: fix?.accuracy, as_planned: true };
  if (status === "collected") {
    details.as_planned = await isAsPlanned(site, fix);
    details.answers = form.answers();
    if (details.as_planned === null) return;
  } else if (site.status === "collected") {
    if (!(await ask(`${site.site_id} is collected. Take its bags off the lab sheet?`, ["Yes, undo it"]))) return;
  }
  const entry = keep(site.site_id, status, isAnotherBag ? [] : site.standing, details);
  if (!entry) return;
  if (status !== "collected") return select(site.site_id);
  // The page moves on, so a slip of the thumb must be easy to see and take back.
  const takeBack = () => {
    keep(site.site_id, site.status === "inaccessible" ? "inaccessible" : "pending", [entry]);
    undo = null;
    select(site.site_id);
  };
  const offered = (undo = { text: `${site.site_id} is collected.`, action: takeBack });
  setTimeout(() => { if (undo === offered) undo = null; drawMessages(); }, 8000);
  goOn();
}

function exportMarks() {
  const marks = outbox.items().map((item) => item.mark);
  const file = new Blob([JSON.stringify({ run: state.run, marks }, null, 1)], { type: "application/json" });
  const download = `marks-${localTime().slice(0, 19).replace(/\D/g, "")}.json`;
  make("a", "", { href: URL.createObjectURL(file), download }).click();
  tell("Send that file to the laptop, to be imported. The marks also stay here; none is logged twice.");
}

async function findSubstitutes() {
  $("find").disabled = true;
  await sync();
  const settings = SETTINGS.map((name) => [name, $(name).value === "" ? null : $(name).value]);
  const question = { site_id: selected, at: position.now?.at, ...Object.fromEntries(settings) };
  await inTurn(async () => {
    const reply = await call("substitutes", question);
    receive(reply);
    if (reply.status === 0) return tell(`${reply.error} Use one of the site's reserves.`);
    if (reply.status !== 200) return tell(reply.error);
    if (question.site_id !== selected) return;
    asked = question;
    offers = reply.places;
    drawOffers(reply.problem);
    map.show([place(current()), ...offers.map(place)]);
    $("offers").scrollIntoView();
  });
  $("find").disabled = false;
}

function accept(offered, entry) {
  return inTurn(async () => {
    const reply = await call("accept", { ...asked, place: place(offered), entry, note: $("note").value, collector: $("collector").value });
    receive(reply);
    if (reply.status !== 200) return tell(reply.error);
    select(reply.site_id);
    scrollTo(0, 0);
  });
}

function useTyped() {
  const [lon, lat] = ["lon", "lat"].map((id) => Number($(id).value.replace(",", ".").trim() || NaN));
  if (Math.abs(lon) <= 180 && Math.abs(lat) <= 90) position.set([lon, lat], "typed");
  else tell("Type decimal degrees, such as 50.97 and 5.74. South and west are negative.");
}

function onTap(at, symbol) {
  if ($("tap").ariaPressed === "true") position.set(at, "tapped");
  else if (symbol) select(symbol.site);
  $("tap").ariaPressed = "false";
}

function centreOnMe() {
  if (position.now) map.centreOn(position.now.at);
  else tell("Your position is not known yet. Press Use GPS.");
}

async function loadGround() {
  try {
    ground = await (await fetch("ground.json")).json();
  } catch {
    return; // the sites are of use without it
  }
  $("credit").textContent = ground.credit;
  map.setGround(ground);
  draw();
  // Fetched now, so that the phone has them out of the laptop's reach.
  await navigator.serviceWorker?.ready;
  for (const { name } of ground.close_ups) await fetch(name).catch(() => {});
}

function connectControls() {
  for (const name of SETTINGS) $(name).value = state.settings[name];
  for (const status of ["collected", "inaccessible", "pending"]) $(status).onclick = (event) => event.detail < 2 && mark(status);
  const outings = [...new Set(allSites().map((site) => site.outing))].filter(Boolean);
  offer($("day"), [["", "All days"], ...outings.map((name) => [name, name])]);
  $("day").value = outings.includes(recall("day")) ? recall("day") : "";
  $("day").onchange = () => { remember("day", $("day").value); goOn(); };
  $("again").onclick = () => mark("collected", true);
  $("site").onchange = () => select($("site").value);
  $("next").onclick = goOn;
  $("find").onclick = findSubstitutes;
  $("export").onclick = exportMarks;
  $("gps").onclick = () => position.useGps();
  $("typed").onclick = useTyped;
  $("tap").onclick = () => ($("tap").ariaPressed = String($("tap").ariaPressed !== "true"));
  $("zoom-in").onclick = () => map.zoom(2);
  $("zoom-out").onclick = () => map.zoom(0.5);
  $("zoom-all").onclick = () => map.showAll();
  $("zoom-me").onclick = centreOnMe;
}

async function start() {
  history.replaceState(null, "", location.pathname); // the token is in a cookie by now
  navigator.serviceWorker?.register("worker.js").catch(() => {});
  $("collector").value ||= recall("collector") ?? "";
  $("collector").oninput = () => remember("collector", $("collector").value);
  const remembered = recall("state");
  const reply = await call("state", undefined, remembered ? FIRST_WAIT : undefined);
  receive(reply);
  state ??= remembered;
  if (!state) return tell(reply.error);
  useUnits(state.units);
  document.title = $("name").textContent = state.name;
  outbox = new Outbox(state.run);
  form = new Form($("form"), state.form ?? []);
  position = new Position(draw, tell);
  map = new SiteMap($("map"), state.corners, onTap);
  connectControls();
  addEventListener("online", sync);
  goOn();
  loadGround();
  for (;;) {
    await sync();
    await new Promise((resolve) => setTimeout(resolve, outbox.waiting().length ? 3000 : 10000));
  }
}

start();
