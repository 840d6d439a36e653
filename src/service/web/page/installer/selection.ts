import type { AddressInfo, Payload, ReadReply, WriteReply, WriteRequest } from '../../protocol.js';
import { get, post, postToBus, reasonOf } from '../client.js';
import { clock, exactAddress } from '../format.js';
import { attempt, type Outcome } from '../outcome.js';
import { redraw } from '../redraw.js';
import { go, narrow } from '../route.js';
import { store } from '../store.js';

/** A read or a write of the side panel. */
interface BusRequest {
  readonly info: AddressInfo;
  readonly what: string;
  readonly time: string;
  outcome?: Outcome;
}

const MOST_SHOWN = 3;

const RESULTS: Record<WriteReply['result'], (value: string) => Outcome> = {
  confirmed: (value) => ({ tone: 'good', headline: 'Confirmed', detail: `The bus took ${value}.` }),
  replaced: (value) => ({
    tone: 'good',
    headline: 'Replaced',
    detail: `A newer value was sent in place of ${value}.`,
  }),
  acknowledged: (value) => ({
    tone: 'unsure',
    headline: 'Acknowledged',
    detail: `The gateway took ${value}; the bus did not confirm it.`,
  }),
  sent: (value) => ({
    tone: 'good',
    headline: 'Sent',
    detail: `${value} left by routing, which confirms nothing.`,
  }),
};

/** The address that the side panel shows, and what was asked of each address. */
class Selection {
  info: AddressInfo | undefined;
  /** Why the last address could not be opened, or its type not be set. */
  error = '';
  /** By address, the latest first. */
  readonly requests = new Map<number, BusRequest[]>();
  /** By address, a request that went wrong after the user had moved on. */
  readonly missed = new Map<number, BusRequest>();

  open(info: AddressInfo): void {
    this.info = info;
    this.error = '';
    this.missed.delete(info.group);
    const inRooms = document.querySelector('[data-view=rooms]');
    void (narrow.matches ? go('#control') : inRooms ? go('#addresses') : redraw()).then(() => {
      document.getElementById('inspector')?.scrollIntoView({ block: 'nearest' });
      // The next Tab then reaches the control.
      document.getElementById('address-name')?.focus({ preventScroll: true });
    });
  }

  /** Opens an address or a name, and says whether there is one. */
  find(address: string): Promise<boolean> {
    return this.#showingErrors(async () => {
      const info = await get<AddressInfo>('address', { address });
      store.add(info);
      this.open(info);
    });
  }

  /** The next update brings the new type, and the past telegrams read by it. */
  pickType({ group }: AddressInfo, dpt: string | null): Promise<boolean> {
    return this.#showingErrors(() => post('type', { address: exactAddress(group), dpt }));
  }

  /** `age` is the milliseconds since the click. */
  write(info: AddressInfo, payload: Payload, { latest = false, age = 0 } = {}): Promise<void> {
    return this.#report(info, 'write to', async () => {
      const request: WriteRequest = {
        address: exactAddress(info.group),
        at: store.now - age,
        latest,
        ...payload,
      };
      const { result, value } = await postToBus<WriteReply>('write', request);
      return RESULTS[result](`“${value}”`);
    });
  }

  read(info: AddressInfo): Promise<void> {
    return this.#report(info, 'read of', async () => {
      const { source, value } = await post<ReadReply>('read', { address: exactAddress(info.group) });
      return { tone: 'good', headline: 'Answered', detail: `${store.sender(source)} says “${value}”.` };
    });
  }

  async #showingErrors(ask: () => Promise<unknown>): Promise<boolean> {
    this.error = await ask().then(() => '', reasonOf);
    void redraw();
    return this.error === '';
  }

  async #report(info: AddressInfo, verb: string, ask: () => Promise<Outcome>): Promise<void> {
    const request: BusRequest = { info, what: `${verb} ${info.address}`, time: clock(store.now) };
    this.#putFirst(request);
    request.outcome = await attempt('en', ask);
    if (request.outcome.tone !== 'good' && info.group !== this.info?.group)
      this.missed.set(info.group, request);
    // The one that ended last goes on top, or a late failure would be dropped unseen.
    this.#putFirst(request);
  }

  #putFirst(request: BusRequest): void {
    const all = [...new Set([request, ...(this.requests.get(request.info.group) ?? [])])];
    const old = all.filter(({ outcome }) => outcome).slice(MOST_SHOWN);
    this.requests.set(
      request.info.group,
      all.filter((each) => !old.includes(each)),
    );
    void redraw();
  }
}

export const selection = new Selection();
