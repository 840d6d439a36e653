import type { AddressInfo, Payload, ReadReply, WriteReply, WriteRequest } from '../protocol.js';
import { post, Refused } from './client.js';
import { byId, element } from './dom.js';
import { capitalised, clock } from './format.js';
import type { Store } from './store.js';

type Verdict = [tone: 'good' | 'unsure' | 'bad', headline: string, detail: string];

const MOST_SHOWN = 3;

const RESULTS: Record<WriteReply['result'], (value: string) => Verdict> = {
  confirmed: (value) => ['good', 'Confirmed', `The bus took ${value}.`],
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
  const detail = `${capitalised(error.message)}.`;
  return error.code === 'DELIVERY_UNKNOWN' ? ['unsure', 'Unknown', detail] : ['bad', 'Failed', detail];
}

/** Every request gets a line of its own, which stays when the user moves on to another address. */
async function report(store: Store, what: string, ask: () => Promise<Verdict>): Promise<void> {
  const log = byId('outcomes');
  const headline = element('strong', {}, 'Sending…');
  const about = element('span', { className: 'about' }, `${what} · ${clock(store.now)}`);
  const line = element('li', { className: 'pending' }, headline, ' ', about);
  log.prepend(line);
  const [tone, word, detail]: Verdict = store.lost
    ? ['bad', 'Failed', 'The server cannot be reached; nothing was sent.']
    : await ask().catch(verdictOf);
  line.className = tone;
  headline.textContent = word;
  line.append(element('p', {}, detail));
  // The one that ended last goes on top, or a late failure would be dropped unseen.
  log.prepend(line);
  for (const old of [...log.querySelectorAll('li:not(.pending)')].slice(MOST_SHOWN)) old.remove();
}

/** Successes would be taken for those of the next address; failures stay. */
export function clearSuccesses(): void {
  for (const line of byId('outcomes').querySelectorAll('.good')) line.remove();
}

/** In three levels, which no name of a project can be mistaken for. */
export const exactAddress = (group: number): string => `${group >> 11}/${(group >> 8) & 7}/${group & 0xff}`;

export function write(store: Store, { group, address }: AddressInfo, payload: Payload): Promise<void> {
  return report(store, `write to ${address}`, async () => {
    const request: WriteRequest = { address: exactAddress(group), at: store.now, ...payload };
    const { result, value } = await post<WriteReply>('write', request);
    return RESULTS[result](`“${value}”`);
  });
}

export function read(store: Store, { group, address }: AddressInfo): Promise<void> {
  return report(store, `read of ${address}`, async () => {
    const { source, value } = await post<ReadReply>('read', { address: exactAddress(group) });
    return ['good', 'Answered', `${source} says “${value}”.`];
  });
}
