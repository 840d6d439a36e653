import { invalidOption } from '../common/errors';
import type { Logger } from '../common/log';
import {
  ANYTHING,
  BOOLEAN,
  check,
  isObject,
  placed,
  rule,
  secret,
  TEXT,
  whole,
  type Rule,
} from '../common/options';
import { show } from '../common/text';
import type { Keyring } from '../secure';
import type { FileSettings } from './file-settings';
import { splitEndpoint, type LinkSettings } from './link-settings';

/** The page. */
export interface WebSettings {
  /** Its port: `true` is 8671, and 0 any free one. It is on if no other part is. */
  readonly web?: boolean | number | undefined;
  /** Where it listens. Default 127.0.0.1. */
  readonly webHost?: string | undefined;
  /** Further names that browsers reach it by. */
  readonly webName?: readonly string[] | undefined;
  /** The owner's secret, for the page and the metrics. */
  readonly token?: string | undefined;
}

/** The MQTT bridge. */
export interface MqttSettings {
  /** The broker, such as `mqtt://192.168.1.5`. */
  readonly mqtt?: string | undefined;
  readonly mqttUser?: string | undefined;
  readonly mqttPassword?: string | undefined;
  /** A file that holds the password. It wins over `mqttPassword`. */
  readonly mqttPasswordFile?: string | undefined;
  readonly mqttVersion?: '3.1.1' | '5' | undefined;
  readonly mqttClientId?: string | undefined;
  /** The file with the certificate of a private CA. */
  readonly mqttCa?: string | undefined;
  /** The files with a client certificate and its key. */
  readonly mqttCert?: string | undefined;
  readonly mqttKey?: string | undefined;
  /** The name in the broker's certificate, where the URL has an IP address. */
  readonly mqttServerName?: string | undefined;
  /** The base topic. Default `knx`. */
  readonly topic?: string | undefined;
  /** Announce the devices to Home Assistant. */
  readonly homeAssistant?: boolean | undefined;
  readonly homeAssistantPrefix?: string | undefined;
  /** Ask the project's actuators whether they are alive. */
  readonly watchDevices?: boolean | undefined;
}

/** The Matter bridge. */
export interface MatterSettings {
  /** Offer the building to Apple Home, Google Home and Alexa. It needs `data`. */
  readonly matter?: boolean | undefined;
  /** Only the devices of these rooms or floors. */
  readonly matterRooms?: readonly string[] | undefined;
  /** The guarded devices that it offers all the same, each by its id or name. */
  readonly matterGuarded?: readonly string[] | undefined;
  /** Count a cover's percent from the other end, for an app that has it wrong. */
  readonly matterInvertCovers?: boolean | undefined;
  /** Its UDP port. Default 5540, which Alexa needs. */
  readonly matterPort?: number | undefined;
  /** The name of the network interface on which it announces itself. By default all. */
  readonly matterInterface?: string | undefined;
}

/** `/metrics` and `/health`. */
export interface MetricsSettings {
  /** Their port: `true` is 9671, and 0 any free one. */
  readonly metrics?: boolean | number | undefined;
  /** Where they are served. Default 127.0.0.1; an address that other machines can reach needs a `token`. */
  readonly metricsHost?: string | undefined;
  /** Further names that they are reached by. */
  readonly metricsName?: readonly string[] | undefined;
}

/** The shared tunnel. */
export interface SharingSettings {
  /** `ADDRESS` or `ADDRESS:PORT`, where ETS and other programs get tunnels. 0.0.0.0 is every address. */
  readonly listen?: string | undefined;
  /** The addresses and networks that are served, such as `192.168.1.0/24`. */
  readonly allow?: readonly string[] | undefined;
  /** How many tunnels it offers, or their addresses. Default 64. */
  readonly tunnels?: number | readonly string[] | undefined;
  /** Its own individual address. Default 15.14.0. */
  readonly listenPhysAddr?: string | undefined;
  /** The name that searches show. */
  readonly listenName?: string | undefined;
  /** Also be a router: `true`, `GROUP` or `GROUP:PORT`. */
  readonly listenRouting?: boolean | string | undefined;
  /** Answer multicast searches. Default: except on loopback. */
  readonly listenDiscovery?: boolean | undefined;
  /** Answer heartbeats with an error while the bus is down. */
  readonly reportOutages?: boolean | undefined;
  /** Consents to offering a link with KNX IP Secure to clients without it. */
  readonly allowPlain?: boolean | undefined;
  /** Demand KNX IP Secure of clients, as the gateway of this keyring or `.knxkeys` file. */
  readonly clientKeyring?: string | Keyring | undefined;
  /** Or have this one user. */
  readonly clientUser?: number | undefined;
  /** The password of that keyring or user. */
  readonly clientPassword?: string | undefined;
  /** The code that proves the service to that user. */
  readonly deviceAuthentication?: string | undefined;
}

/** The keys of `knxwire.yaml`, in camel case. */
export interface ServiceSettings
  extends
    LinkSettings,
    FileSettings,
    WebSettings,
    MqttSettings,
    MatterSettings,
    MetricsSettings,
    SharingSettings {
  /** A folder for what must outlast a restart. It is made if need be. */
  readonly data?: string | undefined;
  /** Nothing is sent to the bus, not even a read. It excludes `listen` and `scripts`. */
  readonly readOnly?: boolean | undefined;
  /** A file to which every telegram is written, in the XML of ETS. */
  readonly record?: string | undefined;
  /** A new file is begun at so many bytes. Default 100,000,000. */
  readonly maxSize?: number | undefined;
  /** How many full files are kept. By default all. */
  readonly keep?: number | undefined;
  /** The files of modules whose default export gets the live building. */
  readonly scripts?: readonly string[] | undefined;
  /** Gets the messages instead of stderr. */
  readonly logger?: Logger | undefined;
}

const isText = (value: unknown): boolean => typeof value === 'string' && value !== '';
const PATH = rule<string>('a path', isText);
const SECRET = secret(TEXT);
const TEXTS = rule<string[]>('a list of strings', (list) => Array.isArray(list) && list.every(isText));
const FILE_OR_CONTENT = secret(rule('a path or an object', (value) => isText(value) || isObject(value)));
const PORT = rule(
  'true, false or a port from 0 to 65535',
  (value) => typeof value === 'boolean' || whole(0, 0xffff).read(value) !== undefined,
);

/** A part checks its own settings in depth. */
const RULES = {
  gateway: TEXT,
  serial: TEXT,
  interface: TEXT,
  tcp: BOOLEAN,
  tunnelAddress: TEXT,
  physAddr: TEXT,
  keyring: FILE_OR_CONTENT,
  keyringPassword: SECRET,
  dataSecureOnly: BOOLEAN,
  stateFile: PATH,
  project: FILE_OR_CONTENT,
  password: SECRET,
  encoding: TEXT,
  building: FILE_OR_CONTENT,
  data: PATH,
  readOnly: BOOLEAN,
  web: PORT,
  webHost: TEXT,
  webName: TEXTS,
  token: SECRET,
  mqtt: SECRET,
  mqttUser: TEXT,
  mqttPassword: SECRET,
  mqttPasswordFile: PATH,
  mqttVersion: TEXT,
  mqttClientId: TEXT,
  mqttCa: PATH,
  mqttCert: PATH,
  mqttKey: PATH,
  mqttServerName: TEXT,
  topic: TEXT,
  homeAssistant: BOOLEAN,
  homeAssistantPrefix: TEXT,
  watchDevices: BOOLEAN,
  matter: BOOLEAN,
  matterRooms: TEXTS,
  matterGuarded: TEXTS,
  matterInvertCovers: BOOLEAN,
  matterPort: whole(1, 0xffff),
  matterInterface: TEXT,
  metrics: PORT,
  metricsHost: TEXT,
  metricsName: TEXTS,
  listen: TEXT,
  allow: TEXTS,
  tunnels: ANYTHING,
  listenPhysAddr: TEXT,
  listenName: TEXT,
  listenRouting: rule('true, false or a group', (value) => typeof value === 'boolean' || isText(value)),
  listenDiscovery: BOOLEAN,
  reportOutages: BOOLEAN,
  allowPlain: BOOLEAN,
  clientKeyring: FILE_OR_CONTENT,
  clientUser: whole(1, 127),
  clientPassword: SECRET,
  deviceAuthentication: SECRET,
  record: PATH,
  maxSize: ANYTHING,
  keep: ANYTHING,
  scripts: TEXTS,
  logger: ANYTHING,
} satisfies Record<keyof ServiceSettings, Rule<unknown>>;

/** Throws `INVALID_OPTION`. */
export const checkSettings = (settings: unknown): ServiceSettings =>
  check.options(settings, RULES, 'setting') as ServiceSettings;

/** Those of a command's flags that are settings. */
export const settingsAmong = (flags: object): ServiceSettings =>
  Object.fromEntries(Object.entries(flags).filter(([name]) => Object.hasOwn(RULES, name)));

/** Whether a setting switches its part on. */
export const isOn = (setting: unknown): boolean =>
  setting !== undefined && setting !== false && !(Array.isArray(setting) && setting.length === 0);

/** Reads `ADDRESS` or `ADDRESS:PORT`. Throws `INVALID_OPTION`. */
export function endpointIn(setting: keyof ServiceSettings, text: string): { host: string; port?: number } {
  const endpoint = splitEndpoint(text);
  if (endpoint) return endpoint;
  throw placed(invalidOption(`expected ADDRESS or ADDRESS:PORT, not ${show(text)}`), [setting]);
}

/** The port of `web` or `metrics`. It is undefined for the default. */
export const portIn = (setting: boolean | number | undefined): number | undefined =>
  typeof setting === 'number' ? setting : undefined;
