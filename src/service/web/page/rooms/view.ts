import type { DeviceInfo, RoomsUpdate } from '../../protocol.js';
import { get, post } from '../client.js';
import { byId, element, setText } from '../dom.js';
import { count, plural } from '../format.js';
import { matcher } from '../search.js';
import { SweepBar } from '../sweep-bar.js';
import { Card, type Surroundings } from './card.js';

interface Room {
  readonly path: string;
  readonly node: HTMLElement;
  readonly cards: Card[];
}

/** Pixels that a card needs, with the gap beside it. */
const CARD_WIDTH = 310;
/** From so many cards on, the browser lays out only those in sight. */
const MANY = 200;

// What is used most comes first, and cards of a height stand together.
// prettier-ignore
const ORDER: readonly DeviceInfo['kind'][] = [
  'BinarySwitch', 'Dimmer', 'Light', 'Cover', 'Fan', 'Thermostat', 'Scene', 'Notification', 'Weather', 'Sensor',
  'BinarySensor',
];
const rankOf = ({ kind, sure }: DeviceInfo): number => ORDER.indexOf(kind) + (sure ? 0 : ORDER.length);

function headingOf(path: string, shared: number): HTMLElement {
  const levels = path.split('/');
  const above = levels.slice(shared, -1).join(' › ');
  return element('h2', { title: levels.join(' › ') }, levels.at(-1)!, ' ', element('small', {}, above));
}

/** How many levels all rooms begin with, such as the name of the building. */
function sharedLevels(paths: readonly string[]): number {
  const [first = [], ...others] = paths.map((path) => path.split('/'));
  const differing = first.findIndex((level, at) => others.some((levels) => levels[at] !== level));
  return differing < 0 ? first.length : differing;
}

/** The devices of the building, room by room. */
export class RoomsView {
  readonly #page: Surroundings;
  readonly #sheet = byId('room-list');
  readonly #search = byId<HTMLInputElement>('room-search');
  readonly #choice = byId<HTMLSelectElement>('room');
  readonly #bar: SweepBar;
  #rooms: Room[] = [];
  #cards = new Map<string, Card>();
  #cursor = '';

  constructor(page: Surroundings) {
    this.#page = page;
    this.#bar = new SweepBar(byId('rooms-sweep'), page.store, ['status', 'statuses']);
    byId('room-filters').addEventListener('input', () => {
      this.#filter();
      this.#sheet.scrollTop = 0;
    });
    byId('read-again').addEventListener('click', () => void this.#bar.ask('rooms/read'));
    new ResizeObserver(() => {
      const columns = Math.max(1, Math.floor(this.#sheet.clientWidth / CARD_WIDTH));
      this.#sheet.style.setProperty('--columns', String(columns));
    }).observe(this.#sheet);
  }

  /** Asks for news. It is called only while the view is shown. */
  async refresh(): Promise<void> {
    const { cursor, devices, states, unread, sweep } = await get<RoomsUpdate>('rooms', {
      cursor: this.#cursor,
    });
    if (devices) this.#build(devices);
    this.#cursor = cursor;
    const changed = new Map(states);
    for (const [id, card] of this.#cards) card.update(changed.get(id));
    // Unanswered statuses show on their cards, so a series that went well needs no word.
    this.#bar.show(sweep?.state === 'done' && sweep.unanswered === 0 ? undefined : sweep);
    const { server, latest } = this.#page.store;
    const reachable = latest?.link.up && latest.link.busConnected !== false;
    // If this fails, the next update says again that nothing was read.
    if (unread && reachable && !server?.readOnly && !document.hidden)
      await post('rooms/read', {}).catch(() => {});
  }

  draw(): void {
    const { lost, latest, server } = this.#page.store;
    this.#sheet.classList.toggle('stale', !!lost || !latest?.link.up || latest.link.busConnected === false);
    byId('read-again').hidden = server?.readOnly ?? true;
    for (const card of this.#cards.values()) card.update(undefined);
  }

  #build(devices: readonly DeviceInfo[]): void {
    this.#cards = new Map(devices.map((device) => [device.id, new Card(device, this.#page)]));
    const byRoom = new Map<string | null, Card[]>();
    for (const card of this.#cards.values()) {
      const cards = byRoom.get(card.device.room) ?? [];
      byRoom.set(card.device.room, cards);
      cards.push(card);
    }
    const paths = [...byRoom.keys()].filter((path) => path !== null);
    const shared = sharedLevels(paths);
    // The rooms keep the order of the file, save that those of a floor stand together.
    const floorOf = (path: string): string => path.slice(0, path.lastIndexOf('/') + 1);
    const floors = new Map([...new Set(paths.map(floorOf))].map((floor, index) => [floor, index]));
    paths.sort((a, b) => floors.get(floorOf(a))! - floors.get(floorOf(b))!);

    this.#rooms = [...paths, ...(byRoom.has(null) ? [null] : [])].map((room) => {
      const path = room ?? (paths.length > 0 ? 'No room' : 'Devices');
      const cards = byRoom.get(room)!.sort((a, b) => rankOf(a.device) - rankOf(b.device));
      const grid = element('div', { className: 'devices' });
      for (const { node } of cards) grid.append(node);
      const node = element('section', { className: 'room', ariaLabel: path }, headingOf(path, shared), grid);
      return { path, node, cards };
    });
    const chosen = this.#choice.value;
    const options = this.#rooms.map(({ path }) => {
      const levels = path.split('/');
      return new Option(levels.slice(Math.min(shared, levels.length - 1)).join(' › '), path);
    });
    this.#choice.replaceChildren(new Option('All rooms', ''), ...options);
    this.#choice.value = this.#rooms.some(({ path }) => path === chosen) ? chosen : '';
    this.#choice.hidden = this.#rooms.length < 2;
    this.#sheet.classList.toggle('many', devices.length >= MANY);
    this.#sheet.replaceChildren(...this.#rooms.map(({ node }) => node));
    this.#filter();
  }

  #filter(): void {
    const found = matcher(this.#search.value);
    const passes = ({ name, room, kind, sure, addresses }: DeviceInfo): boolean => {
      const words = `${name}\n${room ?? ''}\n${kind}\n${sure ? '' : 'not sure'}`.toLowerCase();
      return addresses.some(({ address }) => found({ address, words }));
    };
    let matches = 0;
    for (const { path, node, cards } of this.#rooms) {
      const chosen = this.#choice.value === '' || this.#choice.value === path;
      for (const card of cards) card.node.hidden = !chosen || !passes(card.device);
      const shown = cards.filter((card) => !card.node.hidden).length;
      node.hidden = shown === 0;
      node.style.setProperty('--cards', String(shown));
      matches += shown;
    }
    const { size } = this.#cards;
    const doubtful = [...this.#cards.values()].filter(({ device }) => !device.sure).length;
    const part = matches < size ? `${count(matches)} of ` : '';
    const doubts = doubtful > 0 ? ` · ${count(doubtful)} not sure` : '';
    setText(byId('room-count'), part + plural(size, 'device', 'devices') + doubts);
    const empty = size === 0 ? 'The building has no devices.' : 'No device matches.';
    setText(byId('room-empty'), matches === 0 ? empty : '');
  }
}
