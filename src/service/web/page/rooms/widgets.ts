import type { CommandDescription, ValueDescription } from '../../../../devices/description.js';
import type { DeviceState } from '../../protocol.js';
import { element, onSubmit, setText } from '../dom.js';
import { fieldsOf, hexOf } from './colour.js';
import { icon, type IconName } from './icons.js';
import { bitWords, titleOf, valueInWords } from './wording.js';

type Values = DeviceState['values'];

/** Settles when the command has an outcome, whichever that is. `age` is the milliseconds since the click. */
export type Send = (changes: Record<string, unknown>, age?: number) => Promise<void>;
type SendValue<Value> = (value: Value, age: number) => Promise<void>;

export interface Widget {
  readonly node: HTMLElement;
  /** Shows what the device has. It is called again and again. */
  follow?(values: Values): void;
}

/** Milliseconds of rest after which a value is sent, so that a held key or a row of taps is one command. */
const REST = 250;
/** Milliseconds after the outcome for which the wanted value stays, while the status is on its way. */
const HOLD = 1200;

export const line = (title: string, ...children: (Node | string)[]): HTMLElement =>
  element('div', { className: 'line' }, element('span', { className: 'label' }, title), ...children);

/** The value that a person is choosing or has just chosen. A widget shows it in place of the device's. */
class Wish<Value> {
  readonly #send: SendValue<Value>;
  #value: Value | undefined;
  #timer: number | undefined;
  #turn = 0;

  constructor(send: SendValue<Value>) {
    this.#send = send;
  }

  get value(): Value | undefined {
    return this.#value;
  }

  /** Shows a value without sending it; `undefined` goes back to the device's. */
  consider(value: Value | undefined): void {
    this.#turn++;
    clearTimeout(this.#timer);
    this.#value = value;
  }

  make(value: Value, rest = REST): void {
    this.consider(value);
    const turn = this.#turn;
    const release = (): void => {
      if (turn === this.#turn) this.#timer = setTimeout(() => (this.#value = undefined), HOLD);
    };
    // A phone that is put away stops its timers. The server refuses what then comes too late.
    const madeAt = Date.now();
    this.#timer = setTimeout(() => void this.#send(value, Date.now() - madeAt).then(release), rest);
  }
}

function rangeOf({
  usual,
  min = 0,
  max = 100,
  step = 1,
}: ValueDescription): NonNullable<ValueDescription['usual']> {
  return usual ?? { min, max, step };
}

/** Two buttons, not a toggle: the state may be unknown, and "on" may have to be sent again. */
export function pair(name: string, send: Send): Widget {
  const buttons = bitWords(name).map((word, bit) =>
    element('button', { type: 'button', onclick: () => void send({ [name]: bit === 1 }) }, word),
  );
  return {
    node: element('div', { className: 'pair', role: 'group', ariaLabel: titleOf(name) }, ...buttons),
    follow: (values) =>
      buttons.forEach((button, bit) => (button.ariaPressed = String(values[name] === (bit === 1)))),
  };
}

const DRIVE: [command: string, title: string, icon: IconName][] = [
  ['open', 'Open', 'up'],
  ['stop', 'Stop', 'stop'],
  ['close', 'Close', 'down'],
];

export function drive(commands: readonly string[], send: Send): Widget {
  const buttons = DRIVE.filter(([name]) => commands.includes(name)).map(([name, title, picture]) =>
    element('button', { title, ariaLabel: title, onclick: () => void send({ [name]: true }) }, icon(picture)),
  );
  return { node: element('div', { className: 'pair drive', role: 'group', ariaLabel: 'Drive' }, ...buttons) };
}

export function action(name: string, send: Send): Widget {
  return { node: element('button', { onclick: () => void send({ [name]: true }) }, titleOf(name)) };
}

function slider(
  title: string,
  type: ValueDescription,
  valueIn: (values: Values) => unknown,
  send: SendValue<number>,
): Widget {
  const { min, max, step } = rangeOf(type);
  const input = element('input', {
    type: 'range',
    min: `${min}`,
    max: `${max}`,
    step: `${step}`,
    ariaLabel: title,
  });
  const figure = element('span', { className: 'figure' });
  const wish = new Wish(send);
  let reported: unknown = null;
  /** Moved, and not yet let go. */
  let held = false;
  let pressed = false;
  let scrolled = false;

  const draw = (): void => {
    const value = wish.value ?? reported;
    const known = typeof value === 'number';
    if (!held) input.value = `${known ? value : min}`;
    input.classList.toggle('unknown', !known);
    input.style.setProperty('--filled', `${known ? (100 * (input.valueAsNumber - min)) / (max - min) : 0}%`);
    input.ariaValueText = valueInWords('', type, value);
    figure.classList.toggle('wanted', wish.value !== undefined && wish.value !== reported);
    setText(figure, known ? input.ariaValueText : '?');
  };
  const giveUp = (): void => {
    if (held) wish.consider(undefined);
    held = false;
    draw();
  };
  const commit = (): void => {
    if (scrolled) return giveUp();
    held = false;
    wish.make(input.valueAsNumber, pressed ? 0 : REST);
    draw();
  };
  input.addEventListener('input', () => {
    held = true;
    wish.consider(input.valueAsNumber);
    draw();
  });
  input.addEventListener('change', commit);
  // No `change` comes if it is let go where it began, which for an unknown value is still a choice.
  const letGo = (): void => {
    if (pressed && (held || (wish.value ?? reported) === null)) commit();
    pressed = false;
  };
  input.addEventListener('pointerup', () => setTimeout(letGo));
  // A finger that scrolls the page from a slider must not dim the light.
  input.addEventListener('pointercancel', () => {
    [pressed, scrolled] = [false, true];
    giveUp();
  });
  input.addEventListener('pointerdown', ({ button }) => ([pressed, scrolled] = [button === 0, false]));
  input.addEventListener('keydown', () => ([pressed, scrolled] = [false, false]));
  input.addEventListener('blur', giveUp);
  return {
    node: line(title, input, figure),
    follow(values) {
      if (scrolled && held) giveUp();
      reported = valueIn(values) ?? null;
      draw();
    },
  };
}

/** A list whose first, hidden entry tells a value that is unknown or not among the choices. */
function picker<Value extends string | number>(
  name: string,
  type: ValueDescription,
  choices: readonly Value[],
  wish: Wish<Value>,
): Widget & { readonly shown: () => unknown } {
  const other = element('option', { hidden: true, disabled: true });
  const options = choices.map((choice) => new Option(valueInWords(name, type, choice)));
  const select = element('select', { ariaLabel: titleOf(name) }, other, ...options);
  select.addEventListener('change', () => wish.make(choices[select.selectedIndex - 1]!));
  let reported: unknown;
  const shown = (): unknown => wish.value ?? reported;
  return {
    node: select,
    shown,
    follow(values) {
      reported = values[name];
      const index = choices.indexOf(shown() as Value) + 1;
      if (index === 0) setText(other, valueInWords(name, type, shown()));
      if (select.selectedIndex !== index) select.selectedIndex = index;
      select.classList.toggle('wanted', shown() !== reported);
    },
  };
}

/** Milliseconds between taps that count as one change. */
const TAPS = 600;

function stepper(name: string, type: ValueDescription, send: Send): Widget {
  const { min, max, step } = rangeOf(type);
  const count = Math.min(400, Math.floor((max - min) / step + 1e-9) + 1);
  const choices = Array.from({ length: count }, (_, index) => Math.round((min + index * step) * 100) / 100);
  const wish = new Wish<number>((value, age) => send({ [name]: value }, age));
  const list = picker(name, type, choices, wish);
  let latest: Values = {};
  // From an unknown value there is no step: it has to be picked from the list.
  const next = (up: boolean): number | undefined => {
    const now = list.shown();
    if (typeof now !== 'number') return undefined;
    return up ? choices.find((each) => each > now + 0.05) : choices.findLast((each) => each < now - 0.05);
  };
  const follow = (values: Values): void => {
    list.follow!((latest = values));
    buttons.forEach((button, up) => (button.disabled = next(up === 1) === undefined));
  };
  const buttons = ['Lower', 'Raise'].map((verb, up) => {
    const onclick = (): void => {
      wish.make(next(up === 1)!, TAPS);
      follow(latest);
    };
    return element(
      'button',
      { ariaLabel: `${verb} ${titleOf(name).toLowerCase()}`, onclick },
      up ? '+' : '−',
    );
  });
  const group = element('div', { className: 'stepper' }, buttons[0]!, list.node, buttons[1]!);
  return { node: line(titleOf(name), group), follow };
}

function colour(name: string, type: ValueDescription, send: Send): Widget[] {
  const input = element('input', { type: 'color', ariaLabel: 'Colour' });
  const figure = element('span', { className: 'figure' });
  const wish = new Wish<string>((hex, age) => send({ [name]: fieldsOf(hex, name) }, age));
  input.addEventListener('input', () => wish.make(input.value));
  const follow = (values: Values): void => {
    const hex = wish.value ?? hexOf(values[name]);
    if (input.value !== (hex ?? '#808080')) input.value = hex ?? '#808080';
    input.classList.toggle('unknown', hex === undefined);
    setText(figure, hex === undefined ? '?' : '');
  };
  const white = type.fields?.find((field) => field.name === 'white');
  const whiteIn = (values: Values): unknown => (values[name] as Values | null)?.white;
  return [
    { node: line('Colour', input, figure), follow },
    ...(white
      ? [slider('White', white, whiteIn, (level, age) => send({ [name]: { white: level } }, age))]
      : []),
  ];
}

function textBox(name: string, send: Send): Widget {
  const box = element('input', { type: 'text', autocomplete: 'off', ariaLabel: titleOf(name) });
  const node = element('form', { className: 'control' }, box, element('button', {}, 'Send'));
  onSubmit(node, () => send({ [name]: box.value }));
  return { node };
}

function steps({ name, value }: CommandDescription, send: Send): Widget {
  const buttons = (value?.choices ?? []).map((choice) =>
    element('button', { onclick: () => void send({ [name]: choice }) }, valueInWords(name, value!, choice)),
  );
  const title = titleOf(name);
  return {
    node: line(title, element('div', { className: 'pair', role: 'group', ariaLabel: title }, ...buttons)),
  };
}

/** The lines of a card for a command that takes a value. */
export function widgetsFor(command: CommandDescription, send: Send): Widget[] {
  const { name, effect, value: type } = command;
  if (!type) return [];
  if (effect === 'step') return [steps(command, send)];
  const titled = (widget: Widget): Widget => ({ ...widget, node: line(titleOf(name), widget.node) });
  const set: SendValue<unknown> = (value, age) => send({ [name]: value }, age);
  switch (type.type) {
    case 'boolean':
      return [titled(pair(name, send))];
    case 'choice':
      return [titled(picker(name, type, type.choices ?? [], new Wish<string | number>(set)))];
    case 'colour':
      return colour(name, type, send);
    case 'number':
      if (name === 'setpoint' || name === 'shift') return [stepper(name, type, send)];
      return [slider(titleOf(name), type, (values) => values[name], set)];
    default:
      return [textBox(name, send)];
  }
}
