import type { Control, ControlClient, Member } from '../../building/control';
import type { KnxError } from '../../common/errors';
import { publishAddresses, typedAddresses } from './addresses';
import { hardwareOf, publishAvailability } from './availability';
import { Commands, type CommandCounts } from './commands';
import { publishDevices } from './device-states';
import { announceDevices } from './home-assistant';
import type { Outbox, Publisher } from './outbox';
import { objectIn } from './payload';
import type { Settings } from './settings';

/** What a bridge has for good, whichever building it shows. */
export interface MirrorHost {
  readonly settings: Settings;
  readonly outbox: Outbox;
  readonly counts: CommandCounts;
  warn(this: void, error: KnxError): void;
  /** Whether commands can be sent to the bus now. */
  able(this: void, able: boolean): void;
}

/** One building as topics: it keeps their states in the outbox, and takes their commands. */
export class Mirror {
  readonly control: Control;
  readonly commands: Commands;
  /** Its retained topics, also those of addresses that have had no value yet. */
  readonly owned = new Set<string>();
  /** The devices that serve values, by their topics. Nobody on the bus can tell these values again. */
  readonly served: ReadonlyMap<string, Member>;
  readonly #client: ControlClient;
  readonly #stops: (() => unknown)[] = [];

  constructor(control: Control, { settings, outbox, counts, warn, able }: MirrorHost, before?: Mirror) {
    const { connection, members } = control;
    const { topics, homeAssistant: prefix, watch } = settings;
    const addresses = typedAddresses(control, topics);
    const hardware = watch && hardwareOf(members, connection);
    const timeZone = connection.options.timeZone || undefined;
    const client = (this.#client = control.attach({ name: 'the bridge', after: before && before.#client }));
    const publisher: Publisher = {
      keep: (topic, payload) => {
        this.owned.add(topic);
        outbox.keep(topic, payload);
      },
      tell: (topic, payload) => outbox.tell(topic, payload),
    };
    this.control = control;
    this.commands = new Commands(client, { control, topics, addresses, timeZone, outbox, counts, warn });
    this.served = new Map(
      members
        .filter(({ description }) => description.serves)
        .map((each) => [topics.device(each.device.id), each]),
    );

    if (prefix) announceDevices(control, client, hardware, { prefix, topics }, publisher);
    publishDevices(members, client, topics, publisher);
    if (hardware) this.#stops.push(publishAvailability(connection, hardware, settings, publisher));
    for (const { topic, momentary } of addresses.values()) if (!momentary) this.owned.add(topic);
    const tellBus = (): void => {
      outbox.keep(topics.bus, control.reachable ? 'online' : 'offline');
      able(control.reachable && !control.readOnly);
    };
    tellBus();
    client.watch({ reachable: tellBus });
    this.#stops.push(publishAddresses(connection, addresses, outbox, warn));
  }

  /** Gives a device the value that an earlier run has left on its topic, unless it has one by now. */
  restore({ device, description }: Member, payload: Buffer): void {
    const state = objectIn(payload) ?? {};
    for (const { name, type } of description.parts) {
      const given = state[name];
      // JSON has times as text. A value that does not fit the device's type is not taken.
      const isTime = typeof given === 'string' && ['time', 'date', 'datetime'].includes(type);
      this.control.restore(device.id, { [name]: isTime ? new Date(given) : given });
    }
  }

  /** Publishes nothing more, takes back the commands that wait, and resolves when all have their results. */
  async stop(): Promise<void> {
    this.commands.release();
    await Promise.all([this.#client.detach(), ...this.#stops.splice(0).map((stop) => stop())]);
  }
}
