// Where the surveyor stands: from the GPS, or tapped on the map, or typed.
import { recall, remember } from "./dom.js";

const FRESH_FIX = 60000; // milliseconds

export class Position {
  // `now` is null, or has `at` as [longitude, latitude], `how`, `time`, and any `accuracy` in metres.
  constructor(onChange, onTrouble) {
    Object.assign(this, { onChange, onTrouble, now: null, watch: null });
    if (recall("gps")) this.useGps();
  }

  // A GPS position of a while ago is of somewhere else.
  get fresh() {
    const isStale = this.now?.how === "GPS" && Date.now() - this.now.time > FRESH_FIX;
    return isStale ? null : this.now;
  }

  set(at, how, accuracy) {
    if (how !== "GPS") this.stopGps();
    this.now = { at, how, accuracy, time: Date.now() };
    this.onChange();
  }

  useGps() {
    if (!isSecureContext) return this.onTrouble("Browsers give the GPS position only over HTTPS. Tap the map or type your position instead.");
    const found = ({ coords }) => this.set([coords.longitude, coords.latitude], "GPS", coords.accuracy);
    const failed = (error) => {
      const why = error.code === error.PERMISSION_DENIED ? "The browser may not use the GPS" : "There is no GPS position";
      if (!this.fresh) this.onTrouble(`${why}. Tap the map or type your position instead.`);
    };
    this.stopGps();
    this.watch = navigator.geolocation.watchPosition(found, failed, { enableHighAccuracy: true });
    remember("gps", true);
  }

  stopGps() {
    if (this.watch !== null) navigator.geolocation.clearWatch(this.watch);
    this.watch = null;
    remember("gps", false);
  }
}
