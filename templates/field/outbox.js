// Marks wait on the phone until the server has acknowledged them. Each has an id of its own, so
// one that is sent twice is logged once. Each also has its own storage key, so tabs cannot clash.

export function newId() {
  const bytes = crypto.getRandomValues(new Uint8Array(8));
  return `id-${[...bytes].map((byte) => byte.toString(16).padStart(2, "0")).join("")}`;
}

// Gives { status, ...reply }; the status is 0 if the server could not be reached.
export async function call(path, body, patience = 20000) {
  const post = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  try {
    const response = await fetch(`api/${path}`, { ...(body && post), signal: AbortSignal.timeout(patience) });
    return { ...(await response.json()), status: response.status };
  } catch {
    return { status: 0, error: "There is no connection to the laptop." };
  }
}

export class Outbox {
  constructor(run) {
    this.prefix = `sampler:${run}:`;
  }

  // Items have order, mark, and an error if the server refused them.
  items() {
    const keys = Object.keys(localStorage).filter((key) => key.startsWith(this.prefix));
    return keys.map((key) => JSON.parse(localStorage.getItem(key))).filter(Boolean).sort((a, b) => a.order - b.order);
  }

  waiting() {
    return this.items().filter((item) => !item.error);
  }

  add(mark) {
    this.save({ mark, order: Math.max(0, ...this.items().map((item) => item.order)) + 1 });
  }

  save(item) {
    localStorage.setItem(this.prefix + item.mark.entry, JSON.stringify(item));
  }

  discard(item) {
    localStorage.removeItem(this.prefix + item.mark.entry);
  }

  // Sends in order, and stops at the first mark that could not be delivered.
  async flush(onReply) {
    for (let item; (item = this.waiting()[0]); ) {
      const reply = await call("mark", item.mark);
      if (reply.status === 200) this.discard(item);
      else if (reply.status === 400) this.save({ ...item, error: reply.error });
      onReply(reply);
      if (reply.status !== 200 && reply.status !== 400) return;
    }
  }
}
