import { bookOfDevices } from '../building/address-book';
import { Control, USUAL_WAIT, type ControlClient, type Member } from '../building/control';
import { Listeners, logThrown } from '../common/emitter';
import type { KnxError } from '../common/errors';
import { addTo } from '../common/lists';
import type { Logger } from '../common/log';
import { Connection, portOf } from '../connection';
import type { ApduArrival, Port } from '../core/port';
import { attemptEnded } from '../core/reachable';
import { parseGroupAddress } from '../frames/address';
import { isGroupTelegram } from '../frames/cemi';
import type { AddressDirectory } from '../frames/directory';
import type { AddressTest } from '../frames/patterns';
import { Loops, type Target } from './loops';
import type { Settings } from './settings';

type Hear = (arrival: ApduArrival) => void;
/** Without `event`, the device's values have changed. */
type DeviceNews = [member: Member, event?: string, value?: unknown];

/** Milliseconds for what a device must still send at the close, such as the end of a pulse. Commands are taken back. */
const DRAIN_TIME = 2000;

/** One connection and its building, shared by many nodes. A telegram costs only those that want it. */
export class Live {
  readonly connection: Connection;
  readonly port: Port;
  readonly control: Control;
  readonly client: ControlClient;
  readonly loops = new Loops();
  /** Told when the link or the bus comes or goes, from the end of the first attempt on. */
  readonly linkListeners: Listeners<[]>;
  /** Resolves when the first attempt to connect has ended, or when a command that waited for it would be too old. */
  readonly started: Promise<void>;
  starting = true;
  /** Why there is no link. */
  linkError: KnxError | undefined;
  #linkTold: string | undefined;
  readonly #patterns = new Map<Hear, AddressTest>();
  /** For each address that was heard, those of the patterns that cover it. */
  readonly #covering = new Map<number, Hear[]>();
  readonly #byDevice = new Map<Member, Listeners<DeviceNews>>();
  readonly #usersOf = new Map<number, Member[]>();
  readonly #ofDevices: AddressDirectory;

  /** Throws if the settings or the plan are wrong. */
  constructor({ spec, plan, readOnly }: Settings, logger: Logger) {
    const report = logThrown(logger, 'a node');
    this.connection = Connection({
      ...spec,
      logger,
      loglevel: 'info',
      drainTimeout: DRAIN_TIME,
      manualConnect: true,
    });
    this.port = portOf(this.connection);
    this.control = new Control(this.connection, { plan, readOnly });
    this.client = this.control.attach({ name: 'Node-RED' });
    this.linkListeners = new Listeners(report);
    try {
      this.connection.Connect();
    } catch (error) {
      void this.close();
      throw error;
    }

    for (const member of this.control.members) {
      this.#byDevice.set(member, new Listeners(report));
      for (const { address } of member.description.addresses)
        addTo(this.#usersOf, parseGroupAddress(address), member);
    }
    this.#ofDevices = bookOfDevices(this.control.members);
    const tell = (...news: DeviceNews): void => this.#byDevice.get(news[0])!.call(...news);
    this.client.watch({ change: tell, event: tell });
    this.port.subscribeAll((arrival) => {
      if (this.#patterns.size === 0 || !arrival.apdu || !isGroupTelegram(arrival.frame)) return;
      for (const hear of this.#patternsOf(arrival.frame.destination)) hear(arrival as ApduArrival);
    });
    this.port.watchState((notice) => {
      if (notice.kind === 'down') this.linkError = notice.error;
      if (notice.kind === 'up') this.linkError = undefined;
      // Other notices may tell of a lost link before the one that has the reason.
      if (!this.starting && (notice.kind === 'down' || this.port.linkState === 'up')) this.#tellOfLink();
    });
    this.started = attemptEnded(this.port, USUAL_WAIT).then(() => {
      this.starting = false;
      this.#tellOfLink();
    });
  }

  /** Tells of the telegrams to one address, or to all that pass a test. Returns how to stop. */
  listen(wanted: number | AddressTest, hear: Hear): () => void {
    if (typeof wanted === 'number') return this.port.subscribe(wanted, hear);
    this.#patterns.set(hear, wanted);
    this.#covering.clear();
    return () => {
      this.#patterns.delete(hear);
      this.#covering.clear();
    };
  }

  /** Tells of a device's changes and events. Returns how to stop. */
  watch(member: Member, hear: (...news: DeviceNews) => void): () => void {
    return this.#byDevice.get(member)!.add(hear);
  }

  /** The type of an address by the project, or else by the building file. */
  typeOf(address: number): string | undefined {
    return (
      this.connection.options.addressBook?.get(address)?.dpt ?? this.#ofDevices.get(address)?.dpt ?? undefined
    );
  }

  /** Where a command may be heard again: at its target, at the devices that use it, and at their status addresses. */
  answersTo(target: Member | number): Target[] {
    const members = typeof target === 'number' ? (this.#usersOf.get(target) ?? []) : [target];
    const statuses = members.flatMap(({ description }) =>
      description.addresses.flatMap(({ role, address }) =>
        role === 'status' || typeof target !== 'number' ? parseGroupAddress(address) : [],
      ),
    );
    return [
      ...(typeof target === 'number' ? [target] : []),
      ...members.map(({ device }) => device.id),
      ...statuses,
    ];
  }

  async close(): Promise<void> {
    await this.control.close();
    await this.connection.close();
  }

  #tellOfLink(): void {
    const now = [this.control.reachable, this.port.linkState === 'up', this.linkError?.code].join();
    if (now === this.#linkTold) return;
    this.#linkTold = now;
    this.linkListeners.call();
  }

  #patternsOf(address: number): Hear[] {
    let found = this.#covering.get(address);
    if (!found) {
      found = [...this.#patterns].flatMap(([hear, covers]) => (covers(address) ? hear : []));
      this.#covering.set(address, found);
    }
    return found;
  }
}
