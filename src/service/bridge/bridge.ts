import type { Building } from '../../building';
import type { Control, ControlClient } from '../../building/control';
import { GuardedEmitter, guarded, logThrown } from '../../common/emitter';
import { KnxError } from '../../common/errors';
import { printable, show } from '../../common/text';
import { wait } from '../../common/wait';
import type { Connection } from '../../connection';
import { publishAddresses, typedAddresses } from './addresses';
import { hardwareOf, publishAvailability } from './availability';
import { Broker, type Incoming } from './broker';
import { Claims } from './claims';
import { Commands } from './commands';
import { publishDevices } from './device-states';
import { announceDevices } from './home-assistant';
import { readInventory, writeInventory } from './inventory';
import { Outbox, type Outlet } from './outbox';
import { MOST_PACKET_BYTES } from './packet-limit';
import type { Settings } from './settings';
import type { BridgeEvents, BridgeStats } from './types';

/** Milliseconds that a close waits for the broker to take "offline". */
const CLOSE_TIME = 2000;
/** The same warning is not given again for so long, and no more than so many different ones in that time. */
const QUIET_TIME = 600_000;
const MOST_WARNINGS = 100;

/** What was started for one bridge alone, and ends with it. */
export interface Companions {
  readonly metricsUrl?: string | undefined;
  close?(): Promise<unknown>;
}

/** A building and its addresses on an MQTT broker. `startBridge` makes one. */
export class Bridge extends GuardedEmitter<BridgeEvents> {
  /** The live devices. The bridge disposes of them when it closes. */
  readonly building: Building;
  readonly #connection: Connection;
  readonly #settings: Settings;
  readonly #client: ControlClient;
  readonly #outbox = new Outbox();
  readonly #commands: Commands;
  readonly #broker: Broker;
  readonly #claims: Claims;
  /** Every retained topic that is ours, also those of addresses that have had no value yet. */
  readonly #owned: ReadonlySet<string>;
  readonly #stops: (() => unknown)[] = [];
  readonly #warned = new Map<string, number>();
  /** What an earlier run has left behind. It is cleared once: two bridges on one topic must not take turns at it. */
  #leftovers: string[] | undefined = [];
  #outlet: Outlet | undefined;
  #companions: Companions = {};
  #online = false;
  #closed: Promise<void> | undefined;

  /** @internal */
  constructor(control: Control, settings: Settings) {
    const { connection, members } = control;
    const report = logThrown(connection.log, 'a listener of the bridge');
    super(report);
    const { topics, homeAssistant, watch } = settings;
    const outbox = this.#outbox;
    const addresses = typedAddresses(control, topics);
    const hardware = watch && hardwareOf(members, connection);
    const warn = (error: KnxError): void => this.#warn(error);
    const timeZone = connection.options.timeZone || undefined;
    const client = (this.#client = control.attach({ name: 'the bridge' }));
    this.building = control.building;
    this.#connection = connection;
    this.#settings = settings;
    this.#commands = new Commands(client, { topics, addresses, timeZone, outbox, warn });

    if (homeAssistant) announceDevices(members, client, hardware, { prefix: homeAssistant, topics }, outbox);
    publishDevices(members, client, topics, outbox);
    if (hardware) this.#stops.push(publishAvailability(connection, hardware, settings, outbox));
    const states = [...addresses.values()].filter(({ momentary }) => !momentary).map(({ topic }) => topic);
    this.#owned = new Set([...outbox.topics, ...states]);
    const clash = `another bridge runs on the topic ${show(topics.base)}, and only one of them acts; stop one, or give each building its own topic`;
    this.#claims = new Claims({
      lead: () => this.#lead(),
      standBy: () => this.#standBy(),
      clash: () => warn(new KnxError('TOPIC_CLASH', clash)),
    });
    const tellBus = (): void => {
      outbox.keep(topics.bus, control.reachable ? 'online' : 'offline');
      this.#claims.setAble(control.reachable && !control.readOnly);
    };
    tellBus();
    outbox.keep(topics.inventory, writeInventory(this.#owned));
    client.watch({ reachable: tellBus });
    this.#stops.push(publishAddresses(connection, addresses, outbox, warn));

    const filters = [
      // First, so that its retained message tells of another bridge before any command comes.
      topics.status,
      topics.claim,
      ...topics.commandFilters,
      topics.inventory,
      ...(homeAssistant ? [`${homeAssistant}/status`] : []),
    ];
    const will = { topic: topics.status, payload: 'offline', retain: true };
    this.#broker = new Broker(settings.broker, will, filters, {
      connected: (outlet) => this.#connected(outlet),
      up: () => this.#claims.subscribed(),
      down: () => this.#down(),
      message: (incoming) => guarded(report, () => this.#take(incoming)),
      trouble: warn,
    });
  }

  /** Whether the broker is connected, and has been given the whole state. It is not while another bridge is in charge. */
  get online(): boolean {
    return this.#online;
  }

  /** Where `/metrics` is served, if it is. */
  get metricsUrl(): string | undefined {
    return this.#companions.metricsUrl;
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

  /**
   * Starts to connect to the broker.
   * @internal
   */
  start(companions: Companions = {}): void {
    this.#companions = companions;
    this.#broker.connect();
  }

  #connected(outlet: Outlet): void {
    if (this.#closed) return;
    this.#outbox.mute(false);
    this.#outbox.use((this.#outlet = outlet));
    this.#claims.connected((payload) => this.#broker.publishNow(this.#settings.topics.claim, payload));
  }

  #lead(): void {
    const outbox = this.#outbox;
    outbox.mute(false);
    outbox.refresh([...(this.#leftovers ?? []), ...outbox.topics]);
    // "Online" comes last, so that nobody takes the state of before the outage for the present one.
    outbox.whenCaughtUp(() =>
      this.#sayStatus('online', (taken) => {
        if (!taken || this.#closed || this.#online || this.#claims.outranked) return;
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
    this.#claims.disconnected();
    this.#outbox.use((this.#outlet = undefined));
    this.#standBy();
  }

  #standBy(): void {
    const wasOnline = this.#online;
    this.#online = false;
    this.#outbox.mute(true);
    if (wasOnline) this.emit('offline');
  }

  #sayStatus(payload: string, done: (taken: boolean) => void): void {
    this.#outbox.deliver({ topic: this.#settings.topics.status, payload, retain: true }, done);
  }

  #take(incoming: Incoming): void {
    const { topics, homeAssistant } = this.#settings;
    const { topic, payload, retained } = incoming;
    const target = topics.target(topic);
    if (target) {
      if (retained || this.#claims.inCharge) this.#commands.take(target, incoming);
    } else if (!payload) {
      const message = `a message on ${show(topic)} is ignored, since it has more than ${MOST_PACKET_BYTES / 2 ** 20} MiB`;
      this.#warn(new KnxError('PAYLOAD_TOO_LONG', message));
    } else if (topic === topics.status) this.#claims.takeStatus(payload.toString(), retained);
    else if (topic === topics.claim) {
      if (!retained) this.#claims.takeClaim(payload);
    } else if (topic === topics.inventory) {
      if (!retained || !this.#leftovers) return;
      this.#leftovers = readInventory(payload, topics).filter((each) => !this.#owned.has(each));
    } else if (topic === `${homeAssistant}/status` && !retained && payload.toString() === 'online') {
      const wanted = (each: string): boolean =>
        each.endsWith('/config') || each.startsWith(topics.device('')) || each === topics.bus;
      this.#outbox.refresh(this.#outbox.topics.filter(wanted));
    }
  }

  #warn(error: KnxError): void {
    const [key, now] = [`${error.code} ${error.message}`, performance.now()];
    for (const [each, at] of this.#warned) if (now - at > QUIET_TIME) this.#warned.delete(each);
    const crowded = this.#warned.size >= MOST_WARNINGS && !/^(BROKER|CLIENT|TOPIC)/.test(error.code);
    if (this.#warned.has(key) || crowded) return;
    this.#warned.set(key, now);
    if (!this.emit('warning', error)) this.#connection.log.warn(printable(error.message));
  }

  async #close(): Promise<void> {
    const outbox = this.#outbox;
    this.#online = false;
    this.#claims.withdraw();
    const results = this.#client.detach();
    const stopped = Promise.all([...this.#stops.map((stop) => stop()), this.#companions.close?.()]);
    outbox.skipRefresh();
    await results;
    outbox.keep(this.#settings.topics.bus, 'offline');
    // A clean goodbye makes the broker drop the will, so "offline" must have arrived first, unless another bridge acts.
    const said =
      this.#outlet &&
      (this.#claims.outranked ||
        (await wait<boolean>({ timeout: CLOSE_TIME }, ({ resolve }) => this.#sayStatus('offline', resolve))));
    outbox.use(undefined);
    this.#claims.disconnected();
    await Promise.all([this.#broker.close(said ?? false), stopped]);
  }
}
