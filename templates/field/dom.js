// Users' text is only ever set as textContent.
export const $ = (id) => document.getElementById(id);

export function make(tag, text = "", properties = {}) {
  return Object.assign(document.createElement(tag), { textContent: text }, properties);
}

// Replaces a list's options only if they have changed, since that would close it under the thumb.
export function offer(select, labelsByValue) {
  const shown = [...select.options].map((option) => [option.value, option.text]);
  if (JSON.stringify(shown) === JSON.stringify(labelsByValue)) return;
  select.replaceChildren(...labelsByValue.map(([value, label]) => make("option", label, { value })));
}

// Gives the label of the answer that was pressed, or "" if the question was closed.
export function ask(question, answers) {
  const dialog = $("question");
  const buttons = answers.map((label) => make("button", label, { onclick: () => dialog.close(label) }));
  dialog.replaceChildren(make("p", question), ...buttons, make("button", "Cancel", { onclick: () => dialog.close("") }));
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue)));
}

// What the phone remembers between visits to the page. A browser may refuse to store it.
export function remember(name, value) {
  try {
    localStorage.setItem(`sampler-${name}`, JSON.stringify(value));
  } catch {
    // It is asked for again next time.
  }
}

export const recall = (name) => JSON.parse(localStorage.getItem(`sampler-${name}`));
