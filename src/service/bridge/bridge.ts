import type { Building } from '../../building';
import { GuardedEmitter, guarded, logThrown } from '../../common/emitter';
import type { KnxError } from '../../common/errors';
import { printable } from '../../common/text';
import { wait } from '../../common/wait';
import { portOf, type Connection } from '../../connection';
import { reachesBus, single, type Family } from '../metrics/families';
import { serveMetrics, type MetricsOptions, type MetricsServer } from '../metrics/index';
import { publishAddresses, typedAddresses } from './addresses';
import { hardwareOf, publishAvailability } from './availability';
import { Broker, loadMqtt, type Incoming } from './broker';
import { Commands } from './commands';
import { publishDevices } from './device-states';
import { announceDevices } from './home-assistant';
import { readInventory, writeInventory } from './inventory';
import { buildingOf, membersOf, type Member } from './members';
import { Outbox, type Outlet } from './outbox';
import { settingsOf, type Settings } from './settings';
import type { BridgeEvents, BridgeOptions, BridgeStats } from './types';

/** Milliseconds that a close waits for the last results, and then for the broker to take "offline". */
const CLOSE_TIME = 2000;
/** The same warning is not given again for so long, and no more than so many different ones in that time. */
const QUIET_TIME = 600_000;
const MOST_WARNINGS = 100;

/** A building and its addresses on an MQTT broker. `startBridge` makes one. */
export class Bridge extends GuardedEmitter<BridgeEvents> {
  /** The live devices. The bridge disposes of them when it closes. */
  readonly building: Building;
  readonly #connection: Connection;
  readonly #settings: Settings;
  readonly #members: readonly Member[];
  readonly #outbox = new Outbox();
  readonly #commands: Commands;
  readonly #broker: Broker;
  /** Every retained topic that is ours, also those of addresses that have had no value yet. */
  readonly #owned: ReadonlySet<string>;
  readonly #stops: (() => unknown)[] = [];
  readonly #warned = new Map<string, number>();
  /** What an earlier run has left behind. It is cleared once: two bridges on one topic must not take turns at it. */
  #leftovers: string[] | undefined = [];
  #outlet: Outlet | undefined;
  #metrics: MetricsServer | undefined;
  #online = false;
  #closed: Promise<void> | undefined;

  /** @internal */
  constructor(connection: Connection, building: Building, settings: Settings) {
    const report = logThrown(connection.log, 'a listener of the bridge');
    super(report);
    const { topics, homeAssistant, watch } = settings;
    const [port, outbox] = [portOf(connection), this.#outbox];
    const members = membersOf(building, settings.readOnly);
    const addresses = typedAddresses(connection, members, topics);
    const hardware = watch && hardwareOf(members, connection);
    const warn = (error: KnxError): void => this.#warn(error);
    this.building = building;
    this.#connection = connection;
    this.#settings = settings;
    this.#members = members;
    this.#commands = new Commands(connection, settings, { members, addresses }, outbox, warn);

    if (homeAssistant) announceDevices(members, hardware, { prefix: homeAssistant, topics }, outbox);
    publishDevices(members, topics, outbox);
    if (hardware) this.#stops.push(publishAvailability(connection, hardware, settings, outbox));
    const states = [...addresses.values()].filter(({ momentary }) => !momentary).map(({ topic }) => topic);
    this.#owned = new Set([...outbox.topics, ...states]);
    const tellBus = (): void => outbox.keep(topics.bus, reachesBus(port) ? 'online' : 'offline');
    tellBus();
    outbox.keep(topics.inventory, writeInventory(this.#owned));
    this.#stops.push(port.watch(tellBus), publishAddresses(connection, addresses, outbox, warn));

    const filters = [
      ...topics.commandFilters,
      topics.inventory,
      ...(homeAssistant ? [`${homeAssistant}/status`] : []),
    ];
    const will = { topic: topics.status, payload: 'offline', retain: true };
    this.#broker = new Broker(settings.broker, will, filters, {
      connected: (outlet) => this.#connected(outlet),
      up: () => this.#up(),
      down: () => this.#down(),
      message: (incoming) => guarded(report, () => this.#take(incoming)),
      trouble: warn,
    });
  }

  /** Whether the broker is connected, and has been given the whole state. */
  get online(): boolean {
    return this.#online;
  }

  /** Where `/metrics` is served, if it is. */
  get metricsUrl(): string | undefined {
    return this.#metrics?.url;
  }

  /** Counters since the start, and what waits now. */
  get stats(): BridgeStats {
    const { published, dropped, waiting } = this.#outbox;
    const { succeeded, failed, ignored } = this.#commands;
    return { published, dropped, waiting, succeeded, failed, ignored };
  }

  /** Takes back the commands that wait, says "offline" and leaves the broker. The connection stays open. */
  close(): Promise<void> {
    return (this.#closed ??= this.#close());
  }

  /** `close`, for `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** @internal */
  async start(): Promise<void> {
    const { metrics } = this.#settings;
    if (metrics) this.#metrics = await this.#serveMetrics(metrics);
    this.#broker.connect();
  }

  #connected(outlet: Outlet): void {
    if (!this.#closed) this.#outbox.use((this.#outlet = outlet));
  }

  #up(): void {
    if (this.#closed) return;
    const outbox = this.#outbox;
    outbox.refresh([...(this.#leftovers ?? []), ...outbox.topics]);
    // "Online" comes last, so that nobody takes the state of before the outage for the present one.
    outbox.whenCaughtUp(() =>
      this.#sayStatus('online', (taken) => {
        if (!taken || this.#closed) return;
        this.#leftovers = undefined;
        this.#online = true;
        // The next outage deserves its own warning.
        for (const key of this.#warned.keys())
          if (key.startsWith('BROKER_UNREACHABLE')) this.#warned.delete(key);
        this.emit('online');
      }),
    );
  }

  #down(): void {
    const wasOnline = this.#online;
    this.#online = false;
    this.#outbox.use((this.#outlet = undefined));
    if (wasOnline) this.emit('offline');
  }

  #sayStatus(payload: string, done: (taken: boolean) => void): void {
    this.#outbox.deliver({ topic: this.#settings.topics.status, payload, retain: true }, done);
  }

  #take(incoming: Incoming): void {
    const { topics, homeAssistant } = this.#settings;
    const { topic, payload, retained } = incoming;
    const route = topics.route(topic);
    if (route) return this.#commands.take(route, incoming);
    if (topic === topics.inventory) {
      if (!retained || !this.#leftovers) return;
      const left = readInventory(payload, topics).filter((each) => !this.#owned.has(each));
      this.#outbox.refresh((this.#leftovers = left));
    } else if (topic === `${homeAssistant}/status` && !retained && payload.toString() === 'online') {
      const wanted = (each: string): boolean =>
        each.endsWith('/config') || each.startsWith(topics.device('')) || each === topics.bus;
      this.#outbox.refresh(this.#outbox.topics.filter(wanted));
    }
  }

  #warn(error: KnxError): void {
    const [key, now] = [`${error.code} ${error.message}`, performance.now()];
    for (const [each, at] of this.#warned) if (now - at > QUIET_TIME) this.#warned.delete(each);
    const crowded = this.#warned.size >= MOST_WARNINGS && !/^(BROKER|CLIENT)/.test(error.code);
    if (this.#warned.has(key) || crowded) return;
    this.#warned.set(key, now);
    if (!this.emit('warning', error)) this.#connection.log.warn(printable(error.message));
  }

  #serveMetrics(options: MetricsOptions): Promise<MetricsServer> {
    const addresses = this.#members.flatMap(({ device: { name, room }, description }) =>
      description.addresses
        .filter(({ role }) => role !== 'listen')
        .map(({ address, dpt }) => ({ address, dpt, name, room: room ?? undefined })),
    );
    const families = (): Family[] => {
      const { published, dropped, waiting, succeeded, failed, ignored } = this.stats;
      const outcomes = Object.entries({ succeeded, failed, ignored });
      return [
        single('broker_up', 'Whether the bridge is online at its broker.', this.#online),
        single('messages_published_total', 'Messages that the broker took.', published),
        single('messages_dropped_total', 'Messages that did not reach the broker.', dropped),
        single('queued_messages', 'Messages that wait for the broker.', waiting),
        {
          name: 'commands_total',
          help: 'Commands that came over MQTT.',
          samples: outcomes.map(([outcome, count]) => [count, { outcome }]),
        },
      ];
    };
    return serveMetrics(this.#connection, options, {
      addresses,
      families,
      health: () => ({ broker: this.#online }),
    });
  }

  async #close(): Promise<void> {
    const outbox = this.#outbox;
    this.#online = false;
    const results = this.#commands.close(CLOSE_TIME);
    const stopped = Promise.all([...this.#stops.map((stop) => stop()), this.#metrics?.close()]);
    this.building.dispose();
    outbox.skipRefresh();
    await results;
    outbox.keep(this.#settings.topics.bus, 'offline');
    // A clean goodbye makes the broker drop the will, so "offline" must have arrived first.
    const said =
      this.#outlet &&
      (await wait<boolean>({ timeout: CLOSE_TIME }, ({ resolve }) => this.#sayStatus('offline', resolve)));
    outbox.use(undefined);
    await Promise.all([this.#broker.close(said ?? false), stopped]);
  }
}

/**
 * Puts a building and the typed addresses of a connection on an MQTT broker. It does not wait for broker or bus,
 * and outlives the loss of either. Rejects for wrong options, and with `MISSING_PACKAGE` without the package `mqtt`.
 */
export async function startBridge(options: BridgeOptions): Promise<Bridge> {
  const settings = settingsOf(options);
  const { connection, plan = { devices: [] } } = options;
  portOf(connection);
  loadMqtt();
  const building = buildingOf(plan, connection, settings.readOnly);
  let bridge: Bridge | undefined;
  try {
    bridge = new Bridge(connection, building, settings);
    await bridge.start();
    return bridge;
  } catch (error) {
    building.dispose();
    await bridge?.close();
    throw error;
  }
}
