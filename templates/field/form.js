// The protocol's questions. Photos are taken with the phone's own camera, and only ticked here.
import { make } from "./dom.js";

function inputFor({ type, choices }) {
  if (choices.length) {
    const select = make("select");
    select.append(...["", ...choices].map((choice) => make("option", choice, { value: choice })));
    return select;
  }
  if (type === "photo") return make("input", "", { type: "checkbox" });
  return make("input", "", { maxLength: 200, inputMode: type === "number" ? "decimal" : "text" });
}

export class Form {
  constructor(box, questions) {
    this.inputs = new Map(questions.map((question) => [question.name, inputFor(question)]));
    const labels = questions.map(({ name, type }) => {
      const label = make("label", type === "photo" ? `${name}: photo taken` : name);
      label.append(this.inputs.get(name));
      return label;
    });
    box.replaceChildren(...labels);
  }

  answers() {
    const answerOf = (input) => (input.type === "checkbox" ? (input.checked ? "taken" : "") : input.value.trim());
    return Object.fromEntries([...this.inputs].map(([name, input]) => [name, answerOf(input)]));
  }

  clear() {
    for (const input of this.inputs.values()) Object.assign(input, { value: "", checked: false });
  }
}
