import type { CommandReply, CommandRequest, DeviceInfo, DeviceState } from '../../protocol.js';
import { post } from '../client.js';
import { element, setText } from '../dom.js';
import { capitalised, clock } from '../format.js';
import { attempt, type Verdict } from '../outcomes.js';
import type { Store } from '../store.js';
import { hexOf } from './colour.js';
import { icon, iconNameOf } from './icons.js';
import { action, drive, line, pair, widgetsFor, type Send, type Widget } from './widgets.js';
import { lacksStatus, partInWords, summarisedParts, summaryOf, titleOf } from './wording.js';

/** Milliseconds that a status gets to follow a command. */
const STATUS_WAIT = 4000;
/** Milliseconds after a touch for which a card is drawn at every turn, since its widgets change by themselves. */
const LIVELY = 30_000;

/** A relative command is offered only where there is none that sets the value. */
const REPLACED_BY: Record<string, string> = { dim: 'brightness', step: 'tilt', shift: 'setpoint' };
const ALARM = /alarm|^fault$/i;

const UNCONFIRMED: Verdict = ['unsure', 'Not confirmed', 'The gateway took it; the bus did not confirm it.'];
const UNREPORTED: Verdict = [
  'unsure',
  'No report',
  'The command was sent, but the device reports no change.',
];

/** What a card needs of the page. */
export interface Surroundings {
  readonly store: Store;
  openAddress(address: string): void;
}

/** One device: its state, its controls, and what became of the last command. */
export class Card {
  readonly node: HTMLElement;
  readonly device: DeviceInfo;
  readonly #page: Surroundings;
  readonly #summary = element('span', { className: 'summary' });
  readonly #notice = element('div', { className: 'notice', role: 'status' });
  readonly #problem = element('p', { className: 'error' });
  readonly #widgets: Widget[] = [];
  #details: HTMLElement | undefined;
  #state: DeviceState = { values: {}, texts: {} };
  #pending = 0;
  #commands = 0;
  #touchedAt = -Infinity;
  /** The parts whose status has not followed the last command, with the values that they had. */
  #awaited: [name: string, before: string][] = [];

  constructor(device: DeviceInfo, page: Surroundings) {
    this.device = device;
    this.#page = page;
    const picture = element('span', { className: 'picture' }, icon(iconNameOf(device)));
    picture.dataset.kind = device.kind;
    const title = element('button', { className: 'title', ariaExpanded: 'false' }, device.name);
    title.addEventListener('click', () => this.#toggleDetails(title));
    const names = element('div', { className: 'names' }, element('h3', {}, title), this.#summary);
    const head = element('div', { className: 'top' }, picture, names);
    this.node = element('article', { className: 'device card', ariaLabel: device.name }, head);

    const commands = device.sure && !page.store.server?.readOnly ? device.commands : [];
    const offered = commands.map(({ name }) => name);
    const send: Send = (changes, age = 0) => this.#send(changes, age);
    const main = mainWidget(offered, send);
    const further = commands
      .filter(({ name }) => name !== 'on' && !offered.includes(REPLACED_BY[name] ?? ''))
      .flatMap((command) => widgetsFor(command, send));
    const told = [...offered, ...summarisedParts(device)];
    const facts = device.parts.filter(({ name }) => !told.includes(name)).map((part) => this.#fact(part));
    this.#widgets.push(...(main ? [main] : []), ...further, ...facts);
    if (main) head.append(main.node);
    this.node.append(...[...further, ...facts].map(({ node }) => node), this.#notice, this.#problem);
    if (!device.sure) this.node.append(doubtOf(device));
    for (const touch of ['input', 'change', 'click'])
      this.node.addEventListener(touch, () => (this.#touchedAt = performance.now()));
  }

  /** Shows a new state; without one, only what has changed by itself. */
  update(state: DeviceState | undefined): void {
    if (state) this.#state = state;
    if (state || performance.now() - this.#touchedAt < LIVELY) this.#draw();
  }

  #draw(): void {
    const { values, problem } = this.#state;
    if (this.#awaited.some(([name, before]) => JSON.stringify(values[name]) !== before)) {
      this.#awaited = [];
      if (this.#notice.dataset.headline === UNREPORTED[1]) this.#tell(undefined);
    }
    const summary = summaryOf(this.device, this.#state);
    const unknown = /^(Position u|U)nknown$/.test(summary);
    const assumed = summary !== '' && !unknown && !values.estimated && lacksStatus(this.device);
    setText(
      this.#summary,
      this.#pending > 0 && !values.moving ? 'Sending…' : summary + (assumed ? ' · assumed' : ''),
    );
    this.#summary.classList.toggle('unknown', unknown);
    this.node.ariaBusy = String(this.#pending > 0);
    const { on, value, valve, moving, running, active } = values;
    const isActive = on ?? (value === true || Number(valve) > 0 || (moving ?? running ?? active));
    this.node.classList.toggle('active', Boolean(isActive));
    setText(this.#problem, problem ? `${capitalised(problem)}.` : '');
    for (const widget of this.#widgets) widget.follow?.(values);
  }

  /** A part that has no control. An alarm is shown only while it is raised. */
  #fact({ name, type }: DeviceInfo['parts'][number]): Widget {
    const figure = element('span', { className: 'fact' });
    const node = line(titleOf(name), figure);
    const alarm = ALARM.test(name);
    node.classList.toggle('alarm', alarm);
    const follow: Widget['follow'] = (values) => {
      const hex = type === 'colour' ? hexOf(values[name]) : undefined;
      node.hidden = alarm && values[name] !== true;
      figure.classList.toggle('unknown', values[name] == null);
      figure.style.borderRight = hex ? `20px solid ${hex}` : '';
      setText(figure, hex ? `${hex}\u00a0` : partInWords(this.device, name, this.#state));
    };
    return { node, follow };
  }

  async #send(changes: Record<string, unknown>, age: number): Promise<void> {
    const { store } = this.#page;
    const turn = ++this.#commands;
    const awaited = this.#statusesChangedBy(changes);
    this.#awaited = awaited;
    this.#pending++;
    this.#tell(undefined);
    const verdict = await attempt(store, async () => {
      const request: CommandRequest = { device: this.device.id, changes, at: store.now - age };
      const { result } = await post<CommandReply>('rooms/command', request);
      return result === 'acknowledged' ? UNCONFIRMED : ['good', '', ''];
    });
    this.#pending--;
    this.#touchedAt = performance.now();
    // A later command that took this one back has an outcome of its own.
    const overtaken = turn !== this.#commands && verdict[3] === 'ABORTED';
    if (verdict[0] !== 'good' && !overtaken) return this.#tell(verdict);
    this.#draw();
    setTimeout(() => {
      if (this.#awaited === awaited && awaited.length > 0 && !store.lost) this.#tell(UNREPORTED);
    }, STATUS_WAIT);
  }

  /** The parts whose status should follow a command at once. That of a blind comes only when it has arrived. */
  #statusesChangedBy(changes: Record<string, unknown>): [string, string][] {
    if (this.device.kind === 'Cover') return [];
    const { values } = this.#state;
    return this.device.parts
      .filter(({ name, addresses }) => name in changes && addresses.some(({ role }) => role === 'status'))
      .filter(({ name, type }) => type !== 'colour' && changes[name] !== values[name])
      .map(({ name }) => [name, JSON.stringify(values[name])]);
  }

  #tell(verdict: Verdict | undefined): void {
    const [tone = '', headline = '', detail] = verdict ?? [];
    this.#notice.className = `notice ${tone}`;
    this.#notice.dataset.headline = headline;
    this.#notice.replaceChildren();
    if (verdict) {
      const when = ` at ${clock(this.#page.store.now)}. `;
      const dismiss = element('button', { ariaLabel: 'Dismiss', onclick: () => this.#tell(undefined) }, '×');
      this.#notice.append(element('p', {}, element('strong', {}, headline), when, detail ?? ''), dismiss);
    }
    this.#draw();
  }

  #toggleDetails(title: HTMLElement): void {
    this.#details ??= this.node.appendChild(detailsOf(this.device, this.#page));
    this.#details.hidden = !this.#details.hidden;
    title.ariaExpanded = String(!this.#details.hidden);
  }
}

/** The control that stands beside the name. */
function mainWidget(commands: readonly string[], send: Send): Widget | undefined {
  if (commands.includes('on')) return pair('on', send);
  if (commands.includes('open') || commands.includes('stop')) return drive(commands, send);
  return commands.includes('activate') ? action('activate', send) : undefined;
}

function doubtOf({ why }: DeviceInfo): HTMLElement {
  // What the device rests on stands before the "but", and is left to the details.
  const doubt = why.replace(/^.*?[;,] but /, '');
  const reason = doubt && ` ${capitalised(doubt).replace(/\.?$/, '.')}`;
  const text = element('p', {}, element('strong', {}, 'Not sure.'), reason);
  return element('div', { className: 'notice doubt unsure' }, text);
}

const ROLES = { command: 'command', status: 'status', listen: 'central' };

function detailsOf(device: DeviceInfo, page: Surroundings): HTMLElement {
  const { kind, id, sure, why, addresses } = device;
  const notes = [
    `${kind} ${id}`,
    capitalised(why),
    sure ? '' : 'It takes commands once its entry in a building file says “sure: true”.',
    lacksStatus(device) ? 'It has no status address, so it shows the last command.' : '',
  ];
  const links = addresses.map(({ address, option, role }) =>
    element(
      'li',
      {},
      element('button', { onclick: () => page.openAddress(address) }, address),
      option === 'ga' ? capitalised(ROLES[role]) : `${titleOf(option)}, ${ROLES[role]}`,
    ),
  );
  return element(
    'div',
    { className: 'about', hidden: true },
    ...notes.map((note) => element('p', { className: 'note' }, note)),
    element('ul', {}, ...links),
  );
}
