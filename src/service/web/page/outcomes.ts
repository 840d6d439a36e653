import type { AddressInfo, Payload, ReadReply, WriteReply, WriteRequest } from '../protocol.js';
import { post, Refused } from './client.js';
import { byId, element } from './dom.js';
import { capitalised, clock } from './format.js';
import type { Store } from './store.js';

export type Verdict = [tone: 'good' | 'unsure' | 'bad', headline: string, detail: string, code?: string];

const MOST_SHOWN = 3;

const RESULTS: Record<WriteReply['result'], (value: string) => Verdict> = {
  confirmed: (value) => ['good', 'Confirmed', `The bus took ${value}.`],
  replaced: (value) => ['good', 'Replaced', `A newer value was sent in place of ${value}.`],
  acknowledged: (value) => [
    'unsure',
    'Acknowledged',
    `The gateway took ${value}; the bus did not confirm it.`,
  ],
  sent: (value) => ['good', 'Sent', `${value} left by routing, which confirms nothing.`],
};

function verdictOf(error: unknown): Verdict {
  if (!(error instanceof Refused))
    return ['unsure', 'Unknown', 'The server did not answer. It may have been sent, but will not be later.'];
  if (error.code !== 'DELIVERY_UNKNOWN')
    return ['bad', 'Failed', `${capitalised(error.message)}.`, error.code];
  const detail =
    'The gateway was lost on the way. It may or may not have arrived, and will not be sent again.';
  return ['unsure', 'Unknown', detail];
}

/** What became of a request to the bus. Never rejects. */
export async function attempt(store: Store, ask: () => Promise<Verdict>): Promise<Verdict> {
  if (store.lost) return ['bad', 'Failed', 'The server cannot be reached; nothing was sent.'];
  return ask().catch(verdictOf);
}

/** In three levels, which no name of a project can be mistaken for. */
export const exactAddress = (group: number): string => `${group >> 11}/${(group >> 8) & 7}/${group & 0xff}`;

/** The reads and writes of the side panel. Each address keeps its own outcomes, and shows no other's. */
export class Outcomes {
  readonly #store: Store;
  readonly #open: (info: AddressInfo) => void;
  /** By address, the latest first. */
  readonly #lines = new Map<number, HTMLElement[]>();
  /** Links to the addresses whose request went wrong after the user had moved on. */
  readonly #missed = new Map<number, HTMLElement>();
  #group: number | undefined;

  constructor(store: Store, open: (info: AddressInfo) => void) {
    this.#store = store;
    this.#open = open;
  }

  show(group: number): void {
    this.#group = group;
    this.#missed.get(group)?.remove();
    this.#missed.delete(group);
    byId('outcomes').replaceChildren(...(this.#lines.get(group) ?? []));
  }

  write(info: AddressInfo, payload: Payload, latest = false): Promise<void> {
    return this.#report(info, 'write to', async () => {
      const request: WriteRequest = {
        address: exactAddress(info.group),
        at: this.#store.now,
        latest,
        ...payload,
      };
      const { result, value } = await post<WriteReply>('write', request);
      return RESULTS[result](`“${value}”`);
    });
  }

  read(info: AddressInfo): Promise<void> {
    return this.#report(info, 'read of', async () => {
      const { source, value } = await post<ReadReply>('read', { address: exactAddress(info.group) });
      return ['good', 'Answered', `${this.#store.sender(source)} says “${value}”.`];
    });
  }

  async #report(info: AddressInfo, verb: string, ask: () => Promise<Verdict>): Promise<void> {
    const { group } = info;
    const what = `${verb} ${info.address}`;
    const headline = element('strong', {}, 'Sending…');
    const about = element('span', { className: 'about' }, `${what} · ${clock(this.#store.now)}`);
    const line = element('li', { className: 'pending' }, headline, ' ', about);
    this.#putFirst(group, line);
    const [tone, word, detail] = await attempt(this.#store, ask);
    line.className = tone;
    headline.textContent = word;
    line.append(element('p', {}, detail));
    // The one that ended last goes on top, or a late failure would be dropped unseen.
    this.#putFirst(group, line);
    if (tone === 'good' || group === this.#group || this.#missed.has(group)) return;
    const link = element(
      'button',
      { className: tone, onclick: () => this.#open(info) },
      `See the ${what}: ${word}`,
    );
    this.#missed.set(group, byId('missed').appendChild(link));
  }

  #putFirst(group: number, line: HTMLElement): void {
    const lines = new Set([line, ...(this.#lines.get(group) ?? [])]);
    const ended = [...lines].filter(({ className }) => className !== 'pending');
    for (const old of ended.slice(MOST_SHOWN)) lines.delete(old);
    this.#lines.set(group, [...lines]);
    if (group === this.#group) this.show(group);
  }
}
