import { basename } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { adopt, freePlacesOf } from '../../../building/file/adopt';
import type { TrafficEvidence } from '../../../building/traffic/evidence';
import { messageOf } from '../../../common/errors';
import { oneOf } from '../../../common/options';
import { plural, printable } from '../../../common/text';
import type { CommandDescription } from '../../../devices/description';
import type { AddressBook } from '../../../ets';
import { parseGroupAddress } from '../../../frames/address';
import { HttpError } from '../../http/messages';
import { clickOf, field, textOf, type Fields } from '../endpoint';
import { succeeded } from '../failures';
import type { Source } from '../source';
import { decisionOf, swapsOf, TEXTS } from './decisions';
import { outdated, ReviewedFile } from './file';
import { Replanner, Watch } from './listening';
import { type Listing, type Offer, shown } from './listing';
import type { DeviceDetails, ReviewState, SeenAddress, WatchState } from './protocol';

export interface ReviewHost {
  readonly source: Source;
  readonly file: string;
  readonly reload: () => Promise<void>;
  readonly signal: AbortSignal;
  readonly traffic: TrafficEvidence | 'noProject' | 'tooLarge';
}

/** So many keys fit into a request. The next ones are shown when these are settled. */
const MOST_PROPOSALS = 500;

/** A toggle needs a state, which is just what is in doubt. A step with a value may run on until another ends it. */
const isPlain = ({ effect, value }: CommandDescription): boolean =>
  value ? effect === 'absolute' && ['boolean', 'number', 'choice'].includes(value.type) : effect !== 'toggle';

const versionIn = (fields: Fields): string => textOf(fields, 'version');

/** What the Review view does. It is loaded when the owner first looks. */
export class Review {
  readonly #host: ReviewHost;
  readonly #file: ReviewedFile;
  readonly #book: AddressBook | undefined;
  readonly #replanner: Replanner | undefined;
  #watch: Watch | undefined;

  constructor(host: ReviewHost) {
    const { source, file, reload, signal, traffic } = host;
    const { addressBook } = source.options;
    this.#host = host;
    this.#file = new ReviewedFile(file, addressBook, reload);
    this.#book = traffic === 'noProject' ? undefined : (addressBook as AddressBook);
    this.#replanner = typeof traffic === 'string' ? undefined : new Replanner(this.#book!, traffic);
    signal.addEventListener('abort', () => this.#watch?.stop());
  }

  async state(given: string): Promise<ReviewState> {
    const { traffic, source } = this.#host;
    const file = printable(basename(this.#host.file));
    const version = await this.#file.read().catch((error: unknown) => printable(messageOf(error)));
    if (typeof version === 'string') return { file, problem: version };
    const { name, listing } = version;
    this.#replanner?.look();
    const cursor = `${name}.${this.#replanner?.round ?? 0}`;
    return {
      file,
      version: name,
      cursor,
      ...(cursor !== given && { devices: listing.devices, proposals: this.#proposals(listing).map(shown) }),
      undo: this.#file.undoable,
      evidence: typeof traffic === 'string' ? traffic : traffic.telegrams,
      readOnly: source.live!.control.readOnly,
    };
  }

  async details(id: string): Promise<DeviceDetails> {
    const { planned, device } = (await this.#file.read()).listing.find(id);
    const { control } = this.#host.source.live!;
    const description = device.sure || control.readOnly ? undefined : control.member(id)?.description;
    return {
      addresses: device.wires.map((wire) => ({ ...this.#seen(wire.address), ...wire })),
      swaps: device.sure ? [] : swapsOf(planned),
      places: freePlacesOf(planned),
      trials: description && !description.serves ? description.commands.filter(isPlain) : [],
    };
  }

  decide(fields: Fields): Promise<void> {
    return this.#file.decide(versionIn(fields), (listing) => decisionOf(fields, listing));
  }

  undo(fields: Fields): Promise<void> {
    return this.#file.undo(versionIn(fields));
  }

  /** Takes proposals into the file, as sure devices. */
  accept(fields: Fields): Promise<void> {
    const keys = new Set(field(fields, 'keys', TEXTS));
    return this.#file.decide(versionIn(fields), (listing) => {
      const offers = this.#proposals(listing).filter(({ key }) => keys.has(key));
      if (offers.length !== keys.size) throw outdated('what the bus shows');
      return {
        edits: offers.map(({ planned, replaces }) => adopt(planned, replaces)),
        words: `Accepted ${plural(offers.length, 'device')} from the bus`,
      };
    });
  }

  /** Sends one command to a doubtful device. `confirmed` says that the person was warned. */
  async try(fields: Fields): Promise<{ result: string }> {
    field(fields, 'confirmed', oneOf(true));
    const [id, command] = [textOf(fields, 'id'), textOf(fields, 'command')];
    const { planned } = (await this.#file.read(versionIn(fields))).listing.find(id);
    const { control, client } = this.#host.source.live!;
    // The service follows an edit by hand a moment later, or not at all if it is faulty.
    const running = control.building.plan.devices.find((device) => device.id === id);
    if (!isDeepStrictEqual(running, planned)) throw outdated('the building file');
    return succeeded(await client.tryOnce(id, command, fields.value, clickOf(fields)));
  }

  /** Forgets what moved so far, and listens anew. */
  watch(): void {
    this.#watch?.stop();
    this.#watch = new Watch(this.#host.source.live!.control.connection);
  }

  async watched(fields: Fields): Promise<WatchState> {
    const { listing } = await this.#file.read();
    const { moved, chosen, offer } = this.#watched(fields, listing);
    return {
      listening: this.#watch!.listening,
      moved: moved.map((address) => this.#seen(address)),
      owners: listing.ownersOf(chosen).map(({ id }) => id),
      offer: offer && shown(offer),
    };
  }

  /** Takes the offered device into the file. It is doubtful there, so that it can be tried first. */
  addWatched(fields: Fields): Promise<void> {
    return this.#file.decide(versionIn(fields), (listing) => {
      const { offer } = this.#watched(fields, listing);
      if (offer?.key !== textOf(fields, 'key')) throw outdated('what the bus shows');
      return { edits: [adopt(offer.planned, offer.replaces)], words: `Added “${offer.device.name}”` };
    });
  }

  /** `except` has the addresses that the person has left out, with commas between them. */
  #watched(
    fields: Fields,
    listing: Listing,
  ): { moved: string[]; chosen: string[]; offer: Offer | undefined } {
    if (!this.#watch) throw new HttpError(404, 'NOT_FOUND', 'nobody has asked to listen for a switch');
    const except = textOf({ except: '', ...fields }, 'except').split(',');
    const moved = this.#watch.traffic.addresses.map((address) => listing.spell(address));
    const chosen = moved.filter((address) => !except.includes(address));
    const device = this.#watch.deviceOf(this.#book, chosen);
    return { moved, chosen, offer: device && listing.offerOf(device) };
  }

  #proposals(listing: Listing): Offer[] {
    return listing.proposals(this.#replanner?.proven ?? []).slice(0, MOST_PROPOSALS);
  }

  #seen(address: string): SeenAddress {
    const { name, last } = this.#host.source.history.describe(parseGroupAddress(address));
    return { address, name, last };
  }
}
