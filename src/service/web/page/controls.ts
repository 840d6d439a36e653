import type { DptField, DptTraits } from '../../../dpt/types.js';
import type { Payload, Row, TypeInfo } from '../protocol.js';
import { element, onSubmit } from './dom.js';
import { inWords } from './format.js';

export interface Control {
  readonly node: HTMLElement;
  /** Shows the value that the bus has. */
  follow?(last: Row | undefined): void;
}

/** With `latest`, the value replaces one that still waits to be sent. */
type SendText = (text: string, latest?: boolean) => void;
type Choices = [value: string, label: string][];

const STEP_CONTROL = 3;
const SCENE_NUMBER = 17;
/** Milliseconds of rest after which a slider sends, so that a held arrow key does not flood the bus. */
const SLIDER_REST = 150;
/** Milliseconds after which it shows the bus's value again, which is the old one if the write failed. */
const SLIDER_HOLD = 1500;

const EXAMPLES: Partial<Record<DptTraits['kind'], string>> = {
  time: '22:48, or now',
  date: '2024-01-15, or now',
  datetime: '2024-01-15 22:48:03, or now',
};

// Field names that come from `knx`, and make no words.
const FIELD_TITLES: Record<string, string> = { save_recall: 'Action', scenenumber: 'Scene', data: 'Value' };

function form(submitted: () => void, ...children: Node[]): HTMLFormElement {
  const made = element('form', { className: 'control' }, ...children);
  made.append(element('button', { className: 'primary' }, 'Write'));
  onSubmit(made, submitted);
  return made;
}

function ask(input: HTMLInputElement | HTMLSelectElement, message: string): void {
  input.setCustomValidity(message);
  input.reportValidity();
  input.form?.addEventListener('input', () => input.setCustomValidity(''), { once: true });
}

/** It starts empty: no value goes out that nobody chose. */
function select(
  choices: Choices,
  properties: Partial<HTMLSelectElement>,
  blank = 'Choose…',
): HTMLSelectElement {
  const options = choices.map(([value, label]) => new Option(label, value));
  return element('select', properties, new Option(blank, ''), ...options);
}

function textBox(
  { kind, min, max, unit }: DptTraits,
  properties: Partial<HTMLInputElement>,
): HTMLInputElement {
  const modest = min !== undefined && max !== undefined && max - min < 100_000;
  const number = `${modest ? `${min}${min < 0 ? ' to ' : '–'}${max}` : 'Number'}${unit ? ` (${unit})` : ''}`;
  const placeholder = kind === 'number' ? number : (EXAMPLES[kind] ?? 'Text');
  // Not type=number, which turns "21,5" into nothing, or into 215, in some locales.
  return element('input', { type: 'text', autocomplete: 'off', placeholder, ...properties });
}

// Two buttons, not a toggle: the state may be unknown, and "on" may have to be sent again.
function switchControl({ labels = {} }: TypeInfo, send: SendText): Control {
  const buttons = [0, 1].map((bit) =>
    element('button', { type: 'button', onclick: () => send(String(bit)) }, labels[bit] ?? String(bit)),
  );
  return {
    node: element('div', { className: 'switch', role: 'group', ariaLabel: 'Write' }, ...buttons),
    follow: (last) => buttons.forEach((button, bit) => (button.ariaPressed = String(last?.number === bit))),
  };
}

function choiceControl(choices: Choices, send: SendText): Control {
  const choice = select(choices, { required: true, ariaLabel: 'Value' });
  return { node: form(() => send(choice.value), choice) };
}

function textControl(type: TypeInfo, send: SendText): Control {
  const box = textBox(type, { required: type.kind !== 'text', ariaLabel: 'Value' });
  return { node: form(() => send(box.value), box) };
}

function sliderControl(type: TypeInfo, send: SendText): Control {
  const box = textBox(type, { required: true, ariaLabel: 'Value' });
  const slider = element('input', {
    type: 'range',
    min: `${type.min}`,
    max: `${type.max}`,
    ariaLabel: 'Level',
  });
  let heldUntil = 0;
  let timer: number | undefined;
  slider.addEventListener('input', () => {
    heldUntil = Infinity;
    box.value = slider.value;
  });
  slider.addEventListener('change', () => {
    const { value } = slider;
    heldUntil = performance.now() + SLIDER_HOLD;
    clearTimeout(timer);
    timer = setTimeout(() => send(value, true), SLIDER_REST);
  });
  slider.addEventListener('blur', () => (heldUntil = 0));
  return {
    node: form(() => send(box.value), slider, box),
    follow(last) {
      if (performance.now() > heldUntil) slider.value = `${last?.number ?? type.min}`;
    },
  };
}

function fieldInput(field: DptField): HTMLInputElement | HTMLSelectElement {
  const properties = { name: field.name, required: !field.optional };
  if (field.kind !== 'boolean' && field.kind !== 'enumeration') return textBox(field, properties);
  return select(Object.entries(field.labels ?? {}), properties, field.optional ? 'Not set' : undefined);
}

function recordControl({ fields = [], kind }: TypeInfo, send: SendText): Control {
  const inputs = fields.map(fieldInput);
  const labels = inputs.map((input) =>
    element('label', {}, FIELD_TITLES[input.name] ?? inWords(input.name), input),
  );
  const grid = element('div', { className: `fields ${kind}` }, ...labels);
  const node = form(() => {
    const given = inputs.filter(({ value }) => value.trim() !== '');
    // RGBW may leave out any channel, but a write of none would seem to have sent the picker's colour.
    if (kind === 'colour' && given.length === 0) return ask(inputs[0]!, 'Pick a colour, or type a level.');
    send(given.map(({ name, value }) => `${name}=${value}`).join(' ') || 'none');
  }, grid);
  if (kind !== 'colour') return { node };

  const picker = element('input', { type: 'color', ariaLabel: 'Colour' });
  const channels = inputs.slice(0, 3);
  picker.addEventListener('input', () => {
    const levels = picker.value.match(/\w\w/g)!;
    channels.forEach((channel, index) => (channel.value = String(parseInt(levels[index]!, 16))));
  });
  grid.after(picker);
  return {
    node,
    follow(last) {
      if (last?.colour && channels.every(({ value }) => value === '')) picker.value = last.colour;
    },
  };
}

/** Each step code halves the distance of the one before, and 0 stops. */
function stepChoices({ fields }: TypeInfo): Choices {
  const steps = (direction: number): Choices =>
    [1, 2, 3, 4, 5, 6, 7].map((code) => [
      `decr_incr=${direction} data=${code}`,
      `${fields?.[0]?.labels?.[direction]} ${Math.round(100 / 2 ** (code - 1))} %`,
    ]);
  return [...steps(1), ['decr_incr=0 data=0', 'Stop'], ...steps(0)];
}

function rawControl(send: (payload: Payload) => void): Control {
  const box = textBox({ kind: 'text' }, { required: true, ariaLabel: 'Bytes', placeholder: 'Bytes: 0c 1a' });
  const widths: Choices = [
    ['bytes', 'Whole bytes'],
    ['short', '1 to 6 bits'],
  ];
  const width = select(widths, { required: true, ariaLabel: 'Width' }, 'Width…');
  return { node: form(() => send({ hex: box.value, short: width.value === 'short' }), box, width) };
}

/** The control that fits a type; without a type, one for bytes. */
export function controlFor(
  type: TypeInfo | undefined,
  sendPayload: (payload: Payload, latest?: boolean) => void,
): Control {
  if (!type) return rawControl(sendPayload);
  const send: SendText = (text, latest) => sendPayload({ dpt: type.id, text }, latest);
  const { kind, min = -Infinity, max = Infinity } = type;
  if (kind === 'boolean') return switchControl(type, send);
  if (kind === 'enumeration') return choiceControl(Object.entries(type.labels ?? {}), send);
  if (type.main === STEP_CONTROL) return choiceControl(stepChoices(type), send);
  if (kind === 'record' || kind === 'colour') return recordControl(type, send);
  if (type.main === SCENE_NUMBER) {
    const scenes = Array.from({ length: 64 }, (_, index) => `Scene ${index + 1}`);
    return choiceControl(
      scenes.map((scene) => [scene, scene]),
      send,
    );
  }
  const isLevel = (type.unit === '%' || type.unit === '°') && max - min <= 360;
  return isLevel ? sliderControl(type, send) : textControl(type, send);
}
