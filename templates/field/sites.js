// The sites as this phone knows them: the laptop's last word, with the waiting marks laid over it.
export const place = (site) => [site.lon, site.lat];

// The sites and their reserves, in visiting order. `standing` has the ids of the visits that a new
// mark would overrule. A reserve that is not in use has the status "reserve".
export function sitesOf(state, marks) {
  const sites = [...state.sites, ...(state.reserves ?? [])].map((site) => ({ standing: [], notes: [], ...site }));
  for (const mark of marks) {
    const site = sites.find((site) => site.site_id === mark.site_id);
    if (!site) continue;
    const overruled = mark.had_seen ?? [];
    const keepsABag = site.status === "collected" && site.standing.some((entry) => !overruled.includes(entry));
    site.standing = [...site.standing.filter((entry) => !overruled.includes(entry)), mark.entry];
    site.status = keepsABag ? "collected" : mark.status;
    if (mark.note) site.notes = [mark.note, ...site.notes];
  }
  const dug = new Set(sites.filter((site) => site.status === "collected").map((site) => site.order));
  for (const site of sites) {
    const isUnmarked = site.status === "pending" && !site.standing.length;
    if (isUnmarked && dug.has(site.order)) site.status = "inaccessible"; // a stand-in was dug
  }
  return sites.sort((a, b) => a.visit - b.visit);
}

// The next pending site after this one, among those that are shown.
export function nextPending(sites, name) {
  const after = sites.findIndex((site) => site.site_id === name) + 1;
  const pending = [...sites.slice(after), ...sites].find((site) => site.status === "pending");
  return (pending ?? sites[after - 1] ?? sites[0]).site_id;
}
