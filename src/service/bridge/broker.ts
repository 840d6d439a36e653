import type { Socket } from 'node:net';
import type { Readable } from 'node:stream';
import type * as Mqtt from 'mqtt';
import { KnxError } from '../../common/errors';
import { loadPeer } from '../../common/peer';
import { show } from '../../common/text';
import { wait } from '../../common/wait';
import { limitPackets, MOST_PACKET_BYTES } from './packet-limit';
import type { Message, Outlet } from './outbox';
import type { BrokerSettings } from './settings';

export interface Incoming {
  readonly topic: string;
  /** Missing if the message was too large to read. */
  readonly payload: Buffer | undefined;
  /** The broker had stored it, and replays it because we subscribed. */
  readonly retained: boolean;
  /** For how many milliseconds a stall of the network or of this process may have held it up. */
  readonly delay: number;
}

export interface BrokerListener {
  /** We have asked to subscribe. Messages may come from now on, and can be answered. */
  connected(outlet: Outlet): void;
  /** We are subscribed, and the retained messages have come. */
  up(): void;
  down(): void;
  message(incoming: Incoming): void;
  trouble(error: KnxError): void;
}

/** Milliseconds before each further attempt. */
const PAUSES = [250, 500, 1000, 2000, 5000];
const CONNECT_TIME = 10_000;
const KEEPALIVE_SECONDS = 20;
const PING_INTERVAL = 1000;
/** A connection that lasted less was cut short. So many of those in a row point to a second client with our id. */
const SHORT_LIFE = 30_000;
const CLASH_AFTER = 3;
const MOST_IN_FLIGHT = 100;
const GOODBYE_TIME = 2000;
/** The largest packet that MQTT allows. */
const LARGEST_FRAME = 2 ** 28 + 4;

// Reason codes, of MQTT 3.1.1 and of MQTT 5.
const UNSUPPORTED_VERSION = [1, 0x84];
const BAD_LOGIN = [4, 5, 0x86, 0x87];
const TAKEN_OVER = 0x8e;

export const loadMqtt = (): typeof Mqtt => loadPeer('mqtt', 'the bridge', () => require('mqtt'));

const codeOf = (error: Error | undefined): unknown => (error as { code?: unknown } | undefined)?.code;

/** What is known of one attempt when it has ended. */
interface Attempt {
  connectedAt?: number;
  error?: Error;
  /** The reason code of the broker's DISCONNECT. */
  reason?: number | undefined;
}

/**
 * Keeps a connection to the broker. Each attempt has a new client with a clean session, so that neither side holds
 * a message from before an outage.
 */
export class Broker {
  readonly #mqtt = loadMqtt();
  readonly #settings: BrokerSettings;
  readonly #will: Message;
  readonly #filters: () => string[];
  readonly #listener: BrokerListener;
  #client: Mqtt.MqttClient | undefined;
  #version: 4 | 5;
  #retry: NodeJS.Timeout | undefined;
  #failures = 0;
  #shortLives = 0;
  #closed = false;

  constructor(settings: BrokerSettings, will: Message, filters: () => string[], listener: BrokerListener) {
    this.#settings = settings;
    this.#will = will;
    this.#filters = filters;
    this.#listener = listener;
    this.#version = settings.version === '3.1.1' ? 4 : 5;
  }

  connect(): void {
    const { label: _label, version: _version, ...options } = this.#settings;
    const client = this.#mqtt.connect({
      ...options,
      protocolVersion: this.#version,
      clean: true,
      keepalive: KEEPALIVE_SECONDS,
      connectTimeout: CONNECT_TIME,
      reconnectPeriod: 0,
      resubscribe: false,
      queueQoSZero: false,
      // The package would otherwise keep 65,536 buffers, one for each message id.
      writeCache: false,
      // A WebSocket gives us only whole frames, so it is better that the broker keeps a huge message to itself.
      ...(options.protocol.startsWith('ws') &&
        this.#version === 5 && { properties: { maximumPacketSize: MOST_PACKET_BYTES } }),
      // Without that limit it would hang up at a frame of 100 MB, and again after every reconnect if that is retained.
      wsOptions: { maxPayload: LARGEST_FRAME },
      will: { ...this.#will, qos: 1 },
    });
    this.#client = client;
    const attempt: Attempt = {};
    const delay = watchDelay(client);
    client.on('error', (error) => (attempt.error ??= error));
    client.on('disconnect', ({ reasonCode }) => (attempt.reason = reasonCode));
    const take = (topic: string, retained: boolean, payload?: Buffer): void => {
      if (this.#client === client) this.#listener.message({ topic, payload, retained, delay: delay() });
    };
    client.on('message', (topic, payload, { retain }) => take(topic, retain, payload));
    limitPackets(client.stream as Readable, take);
    client.once('connect', ({ properties }) => {
      attempt.connectedAt = performance.now();
      (client.stream as Partial<Socket>).setNoDelay?.(true);
      this.#subscribe(client);
      this.#listener.connected(this.#outletOf(client, properties));
    });
    client.once('close', () => {
      this.#client = undefined;
      client.end(true);
      if (!this.#closed) this.#listener.down();
      // The error that explains it may follow the close.
      setImmediate(() => this.#ended(attempt));
    });
  }

  /** Publishes ahead of all that waits, and without an acknowledgement. */
  publishNow(topic: string, payload: string): void {
    if (this.#client?.connected) this.#client.publish(topic, payload, { qos: 0 }, () => {});
  }

  /** Leaves cleanly if `politely`. Otherwise it hangs up, and the broker publishes the will. */
  async close(politely: boolean): Promise<void> {
    this.#closed = true;
    clearTimeout(this.#retry);
    const client = this.#client;
    if (!client) return;
    await wait<void>({ timeout: GOODBYE_TIME }, ({ resolve }) => void client.end(!politely, () => resolve()));
    client.stream.destroy();
  }

  #subscribe(client: Mqtt.MqttClient): void {
    // At QoS 0, the broker never delivers a message twice.
    client.subscribe(this.#filters(), { qos: 0 }, (error, granted) => {
      if (!client.connected || client.stream.destroyed) return;
      if (error || granted?.some(({ qos }) => qos > 2))
        this.#refused('a subscription, so commands may not arrive; see its access list');
      // The answer to a further request comes behind the retained messages.
      client.unsubscribe(`${this.#will.topic}/none`, () => {
        if (this.#client === client && !client.stream.destroyed && !this.#closed) this.#listener.up();
      });
    });
  }

  #outletOf(client: Mqtt.MqttClient, limits: Mqtt.IConnackPacket['properties'] = {}): Outlet {
    const { receiveMaximum = MOST_IN_FLIGHT, maximumPacketSize = Infinity } = limits;
    return {
      window: Math.min(receiveMaximum, MOST_IN_FLIGHT),
      publish: ({ topic, payload, retain }, done) => {
        // The broker would hang up, and again after every reconnect.
        if (Buffer.byteLength(topic) + Buffer.byteLength(payload) + 10 > maximumPacketSize) {
          this.#refused(`${topic}, which is larger than its limit of ${maximumPacketSize} bytes`);
          return queueMicrotask(() => done(false));
        }
        client.publish(topic, payload, { qos: 1, retain }, (error) => {
          if (error && typeof codeOf(error) === 'number')
            this.#refused(`a message (${error.message}); see its access list`);
          done(!error);
        });
      },
    };
  }

  #refused(what: string): void {
    this.#listener.trouble(
      new KnxError('BROKER_REFUSED', `the broker ${this.#settings.label} refused ${what}`),
    );
  }

  #ended(attempt: Attempt): void {
    if (this.#closed) return;
    const { connectedAt, error } = attempt;
    const life = connectedAt === undefined ? undefined : performance.now() - connectedAt;
    this.#shortLives = life !== undefined && life < SHORT_LIFE ? this.#shortLives + 1 : 0;
    if (life !== undefined) this.#failures = this.#shortLives;
    const pause = PAUSES[Math.min(this.#failures++, PAUSES.length - 1)]!;
    this.#retry = setTimeout(() => this.connect(), pause);

    if (this.#settings.version === undefined) {
      // An older broker says that it lacks version 5, or just hangs up.
      const code = codeOf(error);
      const unspoken = !error || code === 'ECONNRESET' || UNSUPPORTED_VERSION.includes(code as number);
      const fallBack = life === undefined && this.#version === 5 && unspoken;
      this.#version = fallBack ? 4 : 5;
      if (fallBack) return;
    }
    this.#explain(attempt);
  }

  #explain({ connectedAt, error, reason }: Attempt): void {
    const { label, clientId, username } = this.#settings;
    const code = codeOf(error);
    if (reason === TAKEN_OVER || this.#shortLives >= CLASH_AFTER) {
      const message = `the broker ${label} keeps ending the connection, as it does when another client has the same client id ${show(clientId)}; run one bridge for a building, and give each building its own topic`;
      this.#listener.trouble(new KnxError('CLIENT_ID_CLASH', message, { details: { clientId } }));
    } else if (connectedAt === undefined && typeof code === 'number') {
      const login = username === undefined ? 'a login without a user name' : `the login of ${show(username)}`;
      this.#refused(
        `${BAD_LOGIN.includes(code) ? login : 'the connection'} (${error?.message}); trying again`,
      );
    } else {
      const what = connectedAt === undefined ? 'cannot be reached' : 'was lost';
      const why = error?.message.trim() || (typeof code === 'string' ? code : 'it closed the connection');
      const message = `the broker ${label} ${what} (${why}); trying again`;
      this.#listener.trouble(new KnxError('BROKER_UNREACHABLE', message));
    }
  }
}

/**
 * Pings the broker every second. What arrives behind the answer to a ping was published after that ping was sent.
 * So the returned function can tell for how long, at most, the message that arrives now has been held up.
 */
function watchDelay(client: Mqtt.MqttClient): () => number {
  const unanswered: number[] = [];
  let proven = performance.now();
  const ping = (): void => {
    if (client.connected && unanswered.length === 0) client.sendPing();
  };
  const timer = setInterval(ping, PING_INTERVAL).unref();
  client.once('connect', () => (proven = performance.now()));
  client.once('close', () => clearInterval(timer));
  client.on('packetsend', ({ cmd }) => cmd === 'pingreq' && unanswered.push(performance.now()));
  client.on('packetreceive', ({ cmd }) => {
    if (cmd !== 'pingresp') return;
    proven = unanswered.shift() ?? proven;
    // After a stall, commands are refused until a fresh ping is answered.
    if (performance.now() - proven > PING_INTERVAL) ping();
  });
  return () => Math.max(0, performance.now() - proven - PING_INTERVAL);
}
