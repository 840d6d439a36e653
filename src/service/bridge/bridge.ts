import type { Building } from '../../building';
import type { Control } from '../../building/control';
import { guarded, GuardedEmitter, logThrown, nameCheck } from '../../common/emitter';
import { KnxError } from '../../common/errors';
import { printable, show } from '../../common/text';
import { wait } from '../../common/wait';
import { Broker, type Incoming } from './broker';
import { Claims } from './claims';
import { Inventory } from './inventory';
import { Mirror, type MirrorHost } from './mirror';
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
  readonly #settings: Settings;
  readonly #outbox = new Outbox();
  readonly #broker: Broker;
  readonly #claims: Claims;
  readonly #inventory: Inventory;
  readonly #host: MirrorHost;
  readonly #warned = new Map<string, number>();
  #mirror: Mirror;
  #outlet: Outlet | undefined;
  #companions: Companions = {};
  #online = false;
  #leading = false;
  #closed: Promise<void> | undefined;

  /** @internal */
  constructor(control: Control, settings: Settings) {
    const { log } = control.connection;
    const report = logThrown(log, 'a listener of the bridge');
    super(report, nameCheck<BridgeEvents>({ online: true, offline: true, warning: true }, log));
    const { topics, homeAssistant } = settings;
    const warn = (error: KnxError): void => this.#warn(error);
    const clash = `another bridge runs on the topic ${show(topics.base)}, and only one of them acts; stop one, or give each building its own topic`;
    this.#settings = settings;
    this.#outbox.mute('states');
    this.#claims = new Claims({
      lead: () => this.#lead(),
      standBy: () => this.#fallSilent('all'),
      clash: () => warn(new KnxError('TOPIC_CLASH', clash)),
    });
    this.#host = {
      settings,
      outbox: this.#outbox,
      counts: { succeeded: 0, failed: 0, ignored: 0 },
      warn,
      able: (able) => this.#claims.setAble(able),
    };
    this.#mirror = new Mirror(control, this.#host);
    this.#inventory = new Inventory(settings, this.#outbox);
    this.#inventory.own(this.#mirror.owned);

    const filters = (): string[] => [
      // First, so that its retained message tells of another bridge before any command comes.
      topics.status,
      topics.claim,
      ...topics.commandFilters,
      topics.inventory,
      ...this.#mirror.served.keys(),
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

  /** The live devices. The bridge disposes of them when it closes. */
  get building(): Building {
    return this.#mirror.control.building;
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
    return { published, dropped, waiting, ...this.#host.counts };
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

  /**
   * Shows another building from now on. It stays online, and publishes only what differs.
   * @internal
   */
  use(control: Control): Promise<void> {
    const old = this.#mirror;
    this.#mirror = new Mirror(control, this.#host, old);
    this.#inventory.own(this.#mirror.owned);
    if (this.#leading) this.#inventory.publish();
    return old.stop();
  }

  #connected(outlet: Outlet): void {
    if (this.#closed) return;
    this.#outbox.use((this.#outlet = outlet));
    this.#claims.connected((payload) => this.#broker.publishNow(this.#settings.topics.claim, payload));
  }

  #lead(): void {
    const outbox = this.#outbox;
    this.#leading = true;
    outbox.mute(undefined);
    outbox.refresh(outbox.topics);
    this.#inventory.publish();
    // "Online" comes last, so that nobody takes the state of before the outage for the present one.
    outbox.whenCaughtUp(() =>
      this.#sayStatus('online', (taken) => {
        if (!taken || this.#closed || this.#online || !this.#leading) return;
        this.#inventory.published();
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
    this.#fallSilent('states');
  }

  #fallSilent(muted: 'states' | 'all'): void {
    const wasOnline = this.#online;
    this.#online = this.#leading = false;
    this.#outbox.mute(muted);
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
      if (retained || this.#claims.inCharge) this.#mirror.commands.take(target, incoming);
    } else if (!payload) {
      const message = `a message on ${show(topic)} is ignored, since it has more than ${MOST_PACKET_BYTES / 2 ** 20} MiB`;
      this.#warn(new KnxError('PAYLOAD_TOO_LONG', message));
    } else if (topic === topics.status) this.#claims.takeStatus(payload.toString(), retained);
    else if (topic === topics.claim) {
      if (!retained) this.#claims.takeClaim(payload);
    } else if (topic === `${homeAssistant}/status`) {
      if (!retained && this.#leading && payload.toString() === 'online') this.#greetHomeAssistant();
    } else if (retained) {
      const member = this.#mirror.served.get(topic);
      if (member) this.#mirror.restore(member, payload);
      else if (topic === topics.inventory) this.#inventory.inherit(payload);
    }
  }

  #greetHomeAssistant(): void {
    const { topics } = this.#settings;
    const wanted = (topic: string): boolean =>
      topic.endsWith('/config') || topic.startsWith(topics.device('')) || topic === topics.bus;
    this.#outbox.refresh(this.#outbox.topics.filter(wanted));
    this.#inventory.repeatRemovals();
  }

  #warn(error: KnxError): void {
    const [key, now] = [`${error.code} ${error.message}`, performance.now()];
    for (const [each, at] of this.#warned) if (now - at > QUIET_TIME) this.#warned.delete(each);
    const crowded = this.#warned.size >= MOST_WARNINGS && !/^(BROKER|CLIENT|TOPIC)/.test(error.code);
    if (this.#warned.has(key) || crowded) return;
    this.#warned.set(key, now);
    if (!this.emit('warning', error)) this.#mirror.control.connection.log.warn(printable(error.message));
  }

  async #close(): Promise<void> {
    const outbox = this.#outbox;
    this.#online = this.#leading = false;
    this.#claims.withdraw();
    const results = this.#mirror.stop();
    const stopped = this.#companions.close?.();
    outbox.skipRefresh();
    await results;
    if (!this.#claims.outranked) outbox.mute(undefined);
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
