import { unescape } from 'node:querystring';
import { createSecureContext } from 'node:tls';
import { invalidOption, messageOf } from '../../common/errors';
import {
  ANYTHING,
  BOOLEAN,
  check,
  isObject,
  milliseconds,
  oneOf,
  rule,
  secret,
  TEXT,
  whole,
} from '../../common/options';
import { isTopic, Topics } from './topics';
import type { BrokerOptions } from './types';

export interface BrokerSettings extends Omit<BrokerOptions, 'url'> {
  readonly protocol: 'mqtt' | 'mqtts' | 'ws' | 'wss';
  readonly host: string;
  readonly port: number;
  /** Of a WebSocket. */
  readonly path: string | undefined;
  readonly clientId: string;
  /** How messages name the broker. It holds no secret. */
  readonly label: string;
}

export interface Settings {
  readonly broker: BrokerSettings;
  readonly topics: Topics;
  /** The discovery prefix, if the devices are announced. */
  readonly homeAssistant: string | undefined;
  readonly readOnly: boolean;
  readonly watch: { readonly interval?: number; readonly misses?: number } | undefined;
  /** The options of the metrics, which whoever serves them checks. */
  readonly metrics: object | undefined;
}

const PORTS = { mqtt: 1883, mqtts: 8883, ws: 80, wss: 443 };

const TOPIC = rule<string>(
  'a topic of up to 200 characters, without +, #, control characters, empty levels or a leading $',
  (value) =>
    typeof value === 'string' && value.length <= 200 && isTopic(value) && !/^$|^[$/]|\/\/|\/$/.test(value),
);
const NAME = rule<string>(
  'text without control characters',
  (value) => typeof value === 'string' && /^\P{Cc}{1,1000}$/u.test(value),
);
const PEM = secret(
  rule<string | Buffer>(
    'the content of a PEM file',
    (value) => (typeof value === 'string' || Buffer.isBuffer(value)) && value.includes('-----BEGIN '),
  ),
);
const SWITCH = secret(
  rule<boolean | object>(
    'true, false or an object',
    (value) => typeof value === 'boolean' || isObject(value),
  ),
);

const RULES = {
  connection: ANYTHING,
  mqtt: ANYTHING,
  plan: ANYTHING,
  topic: TOPIC,
  homeAssistant: SWITCH,
  readOnly: BOOLEAN,
  watchDevices: SWITCH,
  metrics: SWITCH,
};
const BROKER_RULES = {
  url: secret(TEXT),
  username: NAME,
  password: secret(TEXT),
  clientId: NAME,
  version: oneOf('3.1.1', '5'),
  ca: PEM,
  cert: PEM,
  key: PEM,
  servername: NAME,
};

const detailsOf = (given: boolean | object | undefined): object | undefined =>
  given === true ? {} : given || undefined;

/** No message repeats the text, since it may hold a password. */
function parseUrl(text: string): URL {
  const full = text.includes('://') ? text : `mqtt://${text}`;
  const url = URL.canParse(full) ? new URL(full) : undefined;
  if (url?.password)
    throw invalidOption(
      "the broker's URL must hold no password; use KNX_MQTT_PASSWORD, a password file or the option password",
    );
  const plain = url?.protocol.startsWith('ws') || /^\/?$/.test(url?.pathname ?? '');
  if (!url?.hostname || !Object.hasOwn(PORTS, url.protocol.slice(0, -1)) || !plain || url.search || url.hash)
    throw invalidOption('the broker must be a URL such as mqtt://192.168.1.5, with mqtt, mqtts, ws or wss');
  return url;
}

function checkTls({ ca, cert, key, servername }: Omit<BrokerOptions, 'url'>, protocol: string): void {
  if ((ca ?? cert ?? key ?? servername) === undefined) return;
  if (protocol !== 'mqtts' && protocol !== 'wss')
    throw invalidOption(`certificates need mqtts:// or wss://; ${protocol}:// is not encrypted`);
  if ((cert === undefined) !== (key === undefined))
    throw invalidOption('a client certificate and its key go together');
  try {
    createSecureContext({ ca, cert, key });
  } catch (error) {
    throw invalidOption(`the client certificate and its key cannot be used: ${messageOf(error)}`);
  }
}

function brokerOf(given: unknown, topics: Topics): BrokerSettings {
  const options = isObject(given) ? given : { url: given };
  const { url: text, ...rest } = check.options(options, BROKER_RULES, 'mqtt option');
  if (text === undefined) throw invalidOption('the option mqtt is needed: the URL of the broker');
  const url = parseUrl(text);
  const protocol = url.protocol.slice(0, -1) as BrokerSettings['protocol'];
  checkTls(rest, protocol);
  const username = rest.username ?? (unescape(url.username) || undefined);
  if (rest.password !== undefined && username === undefined)
    throw invalidOption("the broker's password needs a user name");
  const port = url.port === '' ? PORTS[protocol] : Number(url.port);
  return {
    ...rest,
    username,
    protocol,
    host: url.hostname.replace(/^\[|\]$/g, ''),
    port,
    path: protocol.startsWith('ws') ? url.pathname : undefined,
    clientId: rest.clientId ?? `knxwire-${topics.slug}`,
    label: `${protocol}://${url.hostname}:${port}`,
  };
}

/** Checks all but the connection, the plan and the metrics. Throws `INVALID_OPTION`. */
export function settingsOf(options: object): Settings {
  const { mqtt, topic = 'knx', readOnly = false, ...given } = check.options(options, RULES);
  const topics = new Topics(topic);
  const [assistant, watch, metrics] = [given.homeAssistant, given.watchDevices, given.metrics].map(detailsOf);
  const prefix =
    assistant &&
    (check.options(assistant, { prefix: TOPIC }, 'homeAssistant option').prefix ?? 'homeassistant');
  // Our own "online" would pass for the birth message.
  if (prefix === topic) throw invalidOption("the base topic must differ from Home Assistant's prefix");
  if (watch && readOnly)
    throw invalidOption('a read-only bridge cannot watch devices, since that sends to the bus');
  return {
    broker: brokerOf(mqtt, topics),
    topics,
    homeAssistant: prefix,
    readOnly,
    watch:
      watch &&
      check.options(watch, { interval: milliseconds(1), misses: whole(1, 1000) }, 'watchDevices option'),
    metrics,
  };
}
